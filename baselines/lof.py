"""k-means with weights from local outlier factors, computed once."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.cluster import KMeans
from sklearn.neighbors import LocalOutlierFactor
from sklearn.utils import assert_all_finite

from ksil.base import CenterClusterer
from ksil.points import LocalPoints

NEIGHBOURS = 5


def lof_weights(X: np.ndarray) -> np.ndarray:
    """1 for the row with the lowest outlier factor, falling to about 0 for the highest."""
    if len(X) == 1:
        return np.ones(1)
    detector = LocalOutlierFactor(n_neighbors=min(NEIGHBOURS, len(X) - 1))
    with warnings.catch_warnings():
        # The method fixes the number of neighbours, so the advice to raise it is of no use.
        warnings.filterwarnings("ignore", "Duplicate values")
        detector.fit(X - X.mean(axis=0))  # Its distances lose accuracy far from the origin.
    factors = -detector.negative_outlier_factor_.astype(np.float64)
    return 1 - (factors - factors.min()) / (np.ptp(factors) + 1e-6)


class LOFKMeans(CenterClusterer):
    """scikit-learn's KMeans, started once, with `lof_weights` as its sample weights.

    The weights also shape a random start. `tol` is KMeans's, relative to the variance of X.
    Parameters and attributes are otherwise those of the same name in `ksil.KSil`.
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        X, sample_weight = self._check_training_data(X, sample_weight)
        assert_all_finite(X, input_name="X")
        weights = lof_weights(X) if sample_weight is None else lof_weights(X) * sample_weight
        kmeans = KMeans(n_init=1, **self.get_params()).fit(X, sample_weight=weights)
        points = LocalPoints(X, sample_weight)
        totals = points.assign(kmeans.cluster_centers_)
        self._store(points, kmeans.cluster_centers_, totals, kmeans.n_iter_)
        if kmeans.n_iter_ == self.max_iter:
            self._warn_unconverged()
        return self
