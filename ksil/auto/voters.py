"""K-Sil on one view of the rows at any k, from starts that need no seed."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ksil.metrics import means_of_clusters

Clusterer = Callable[..., np.ndarray]  # (X, k, **settings of KSil) to labels.
_TREE_ROWS, _TREE_ROWS_PER_CLUSTER = 1000, 10


class Voter:
    """Ward's tree gives the starts. One tree serves every k, and its cuts nest.

    With random starts, much of the difference between two values of k would be luck.
    """

    def __init__(self, X: np.ndarray, cluster: Clusterer) -> None:
        self._X, self._cluster = X, cluster
        self._leaves = X[np.linspace(0, len(X) - 1, min(len(X), _TREE_ROWS)).astype(int)]

    def labels(self, k: int) -> np.ndarray:
        from scipy.cluster.hierarchy import fcluster

        if k * _TREE_ROWS_PER_CLUSTER <= _TREE_ROWS:
            start = means_of_clusters(self._leaves, fcluster(self._tree, k, "maxclust"))
            if len(start) == k:
                return self._cluster(self._X, k, init=start)
        return self._cluster(self._X, k)

    @cached_property
    def _tree(self) -> np.ndarray:
        from scipy.cluster.hierarchy import ward

        return ward(self._leaves)
