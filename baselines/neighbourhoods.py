"""Each row's nearest neighbours inside its cluster, as the clusters change."""

import numpy as np

from ksil.kernels.dispatch import nearest_neighbours

_CANDIDATES = 20
# One search of all rows costs as much as k searches of every cluster.
_MAX_CLUSTERS_TO_SHARE = 16


class Neighbourhoods:
    """Finds neighbours within clusters. With few clusters, one search of all rows serves most."""

    def __init__(self, X: np.ndarray, n_clusters: int) -> None:
        self._X = X
        is_shared = n_clusters <= _MAX_CLUSTERS_TO_SHARE and len(X) > _CANDIDATES
        self._overall = nearest_neighbours(X, _CANDIDATES) if is_shared else None

    def within(self, members: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """What `nearest_neighbours(X[members], count)` gives."""
        if self._overall is None:
            return nearest_neighbours(self._X[members], count)
        positions = np.full(len(self._X), -1)
        positions[members] = np.arange(len(members))
        candidates = positions[self._overall[1][members]]
        inside_first = np.argsort(candidates < 0, axis=1, kind="stable")[:, :count]
        distances = np.take_along_axis(self._overall[0][members], inside_first, axis=1)
        found = np.take_along_axis(candidates, inside_first, axis=1)

        is_short = found[:, -1] < 0
        if is_short.any():
            order = np.argsort(~is_short, kind="stable")
            distances[is_short], rows = nearest_neighbours(
                self._X[members[order]], count, int(is_short.sum())
            )
            found[is_short] = order[rows]
        return distances, found
