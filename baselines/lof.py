"""k-means with weights from local outlier factors, computed once."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.cluster import KMeans

from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints
from ksil.kernels.neighbours import nearest_neighbours

NEIGHBOURS = 5


def lof_weights(n_rows: int, search: Callable[[int], tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """1 for the row with the lowest outlier factor, falling to about 0 for the highest.

    `search(count)` gives each row's distances to its nearest neighbours, and their row numbers.
    """
    if n_rows == 1:
        return np.ones(1)
    distances, neighbours = search(min(NEIGHBOURS, n_rows - 1))
    reach = np.maximum(distances, distances[neighbours, -1])
    density = 1 / (reach.mean(axis=1) + 1e-10)  # As in scikit-learn, for repeated rows.
    factors = density[neighbours].mean(axis=1) / density
    return 1 - (factors - factors.min()) / (np.ptp(factors) + 1e-6)


class LOFKMeans(CenterClusterer):
    """scikit-learn's KMeans, started once, with `lof_weights` as its sample weights.

    The weights also shape a random start. `tol` is KMeans's, relative to the variance of X.
    Parameters and attributes are otherwise those of the same name in `ksil.KSil`.
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        X, sample_weight = self._check_training_data(X, sample_weight)
        weights = lof_weights(len(X), partial(nearest_neighbours, X))
        if sample_weight is not None:
            weights *= sample_weight
        kmeans = KMeans(n_init=1, **self.get_params()).fit(X, sample_weight=weights)
        points = LocalPoints(X, sample_weight)
        totals = points.assign(kmeans.cluster_centers_)
        self._store(points, kmeans.cluster_centers_, totals, kmeans.n_iter_)
        if kmeans.n_iter_ == self.max_iter:
            self._warn_unconverged()
        return self
