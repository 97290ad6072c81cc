"""HDBSCAN on a UMAP embedding, the usual way to find topics among texts."""

from typing import Any, Self

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import HDBSCAN
from sklearn.utils.validation import validate_data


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
    ) -> None:
        self.n_neighbors = n_neighbors
        self.dimensions = dimensions
        self.metric = metric
        self.min_cluster_size = min_cluster_size
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Embed the rows, and find their dense groups.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        from umap import UMAP

        X = validate_data(self, X, ensure_min_samples=self.dimensions + 2)
        reducer = UMAP(
            n_neighbors=min(self.n_neighbors, len(X) - 1),
            n_components=self.dimensions,
            metric=self.metric,
            min_dist=0.0,
            random_state=self.random_state,
        )
        if "compatibility_layout" in reducer.get_params():
            reducer.set_params(compatibility_layout=True)  # The default, which warns unless named.
        embedding = reducer.fit_transform(X)
        smallest = min(self.min_cluster_size, len(X))
        self.labels_ = HDBSCAN(min_cluster_size=smallest, copy=True).fit_predict(embedding)
        return self
