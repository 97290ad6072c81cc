"""k-means with weights from local outlier factors, computed once."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.cluster import KMeans

from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints
from ksil.kernels.dispatch import nearest_neighbours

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
    """k-means that weights rows by their local outlier factor, computed once.

    It is scikit-learn's KMeans, started once. The weights also shape a random start.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    init : {"k-means++", "random"} or array of shape (n_clusters, n_features), default="k-means++"
        The initial centres, or how they are drawn.
    max_iter : int, default=100
        The most iterations.
    tol : float, default=1e-4
        The tolerance of scikit-learn's KMeans, which is relative to the variance of X.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    cluster_centers_, labels_, inertia_, n_iter_
        As in `ksil.KSil`.

    Examples
    --------
    >>> from baselines import LOFKMeans
    >>> X = [[0.0], [0.1], [0.2], [5.0], [5.1], [5.2]]
    >>> LOFKMeans(2, init=[[0.0], [5.0]]).fit_predict(X).tolist()
    [0, 0, 0, 1, 1, 1]
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the clusters of X.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows to cluster, with no missing values.
        y : ignored
            Accepted so that the estimator can stand in a pipeline.
        sample_weight : array-like of shape (n_samples,), optional
            How much each row counts, on top of the method's own weight.

        Returns
        -------
        LOFKMeans
            The estimator itself, now fitted.
        """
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
