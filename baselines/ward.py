"""Ward's method, which may be held to a graph of nearest neighbours."""

from typing import Any, Self

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import AgglomerativeClustering
from sklearn.neighbors import kneighbors_graph
from sklearn.utils.validation import validate_data


class Ward(ClusterMixin, BaseEstimator):
    """scikit-learn's `AgglomerativeClustering`, with its `connectivity` given as a number.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of clusters.
    linkage : str, default="ward"
        As in scikit-learn.
    n_neighbors : int, optional
        If it is given, two clusters merge only if one holds such a near neighbour of the other.
    memory : joblib.Memory, optional
        Keeps the tree, which is the same for every k.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.

    Examples
    --------
    >>> from baselines import Ward
    >>> Ward(2).fit_predict([[0.0], [0.1], [0.3], [5.0]]).tolist()
    [0, 0, 0, 1]
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        linkage: str = "ward",
        n_neighbors: int | None = None,
        memory: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.n_neighbors = n_neighbors
        self.memory = memory

    def fit(self, X: Any, y: Any = None) -> Self:
        """Build the tree, and cut it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        X = validate_data(self, X, ensure_min_samples=2)
        graph = kneighbors_graph(X, min(self.n_neighbors, len(X) - 1)) if self.n_neighbors else None
        self.labels_ = AgglomerativeClustering(
            self.n_clusters, linkage=self.linkage, connectivity=graph, memory=self.memory
        ).fit_predict(X)
        return self
