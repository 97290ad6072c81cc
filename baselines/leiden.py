"""Leiden's communities on a graph of nearest neighbours."""

import random
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.neighbors import kneighbors_graph
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

_RESOLUTIONS, _BISECTIONS = (1e-4, 100.0), 14


class Leiden(ClusterMixin, BaseEstimator):
    """igraph's Leiden algorithm, which maximises modularity on the rows' neighbour graph.

    Parameters
    ----------
    n_clusters : int, optional
        If it is given, the resolution is bisected for this many communities. The nearest count
        is taken where no resolution gives it, as in a graph of more pieces than that.
    n_neighbors : int, default=15
        The number of nearest rows that each row is linked to.
    resolution : float, default=1
        Without `n_clusters`, a higher one gives more communities.
    random_state : int, RandomState or None, default=None
        The seed.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's community.

    Examples
    --------
    >>> from baselines import Leiden
    >>> rows = [[0.0], [0.1], [0.2], [5.0], [5.1], [5.2]]
    >>> Leiden(2, n_neighbors=2, random_state=0).fit_predict(rows).tolist()  # doctest: +SKIP
    [0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        n_neighbors: int = 15,
        resolution: float = 1.0,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.resolution = resolution
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Link each row to its neighbours, and find the communities.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        import igraph

        X = validate_data(self, X, ensure_min_samples=2)
        links = kneighbors_graph(X, min(self.n_neighbors, len(X) - 1))
        graph = igraph.Graph(len(X), np.transpose(links.nonzero()).tolist()).simplify()
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        igraph.set_random_number_generator(random.Random(seed))
        try:
            if self.n_clusters is None:
                self.labels_ = _communities(graph, self.resolution)
            else:
                self.labels_ = _nearest_in_number(graph, self.n_clusters)
        finally:
            igraph.set_random_number_generator(random)
        return self


def _communities(graph: Any, resolution: float) -> np.ndarray:
    return np.array(graph.community_leiden("modularity", resolution=resolution).membership)


def _nearest_in_number(graph: Any, k: int) -> np.ndarray:
    low, high = _RESOLUTIONS
    found: list[np.ndarray] = []
    for _ in range(_BISECTIONS):
        resolution = (low * high) ** 0.5
        found.append(_communities(graph, resolution))
        if (count := found[-1].max() + 1) == k:
            break
        low, high = (resolution, high) if count < k else (low, resolution)
    return min(found, key=lambda labels: abs(labels.max() + 1 - k))
