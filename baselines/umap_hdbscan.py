"""HDBSCAN on a UMAP embedding, the usual way to find topics among texts."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import HDBSCAN
from sklearn.utils.validation import validate_data

from baselines.sharing import cached


class UMAPHDBSCAN(ClusterMixin, BaseEstimator):
    """umap-learn's `UMAP` and then scikit-learn's `HDBSCAN`, with BERTopic's defaults.

    Parameters
    ----------
    n_neighbors : int, default=15
        UMAP's number of neighbours.
    dimensions : int, default=5
        The size of the embedding.
    metric : str, default="euclidean"
        UMAP's distance between rows.
    min_cluster_size : int, default=10
        HDBSCAN's smallest cluster.
    random_state : int, RandomState or None, default=None
        UMAP's seed.
    memory : joblib.Memory, optional
        Keeps the embedding, which is the same for every `min_cluster_size`.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster, or −1 for noise.

    Examples
    --------
    >>> from baselines import UMAPHDBSCAN
    >>> UMAPHDBSCAN(min_cluster_size=30).get_params()["dimensions"]
    5
    """

    def __init__(
        self,
        *,
        n_neighbors: int = 15,
        dimensions: int = 5,
        metric: str = "euclidean",
        min_cluster_size: int = 10,
        random_state: Any = None,
        memory: Any = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.dimensions = dimensions
        self.metric = metric
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state
        self.memory = memory

    def fit(self, X: Any, y: Any = None) -> Self:
        """Embed the rows, and find their dense groups.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        X = validate_data(self, X, ensure_min_samples=self.dimensions + 2)
        embedding = cached(self.memory, _embedding)(
            X, min(self.n_neighbors, len(X) - 1), self.dimensions, self.metric, self.random_state
        )
        smallest = min(self.min_cluster_size, len(X))
        self.labels_ = HDBSCAN(min_cluster_size=smallest, copy=True).fit_predict(embedding)
        return self


def _embedding(
    X: np.ndarray, n_neighbors: int, dimensions: int, metric: str, random_state: Any
) -> np.ndarray:
    from umap import UMAP

    reducer = UMAP(
        n_neighbors=n_neighbors,
        n_components=dimensions,
        metric=metric,
        min_dist=0.0,
        random_state=random_state,
    )
    if "compatibility_layout" in reducer.get_params():
        reducer.set_params(compatibility_layout=True)  # The default, which warns unless named.
    return reducer.fit_transform(X)
