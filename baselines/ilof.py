"""k-means with weights from local outlier factors inside each cluster."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from baselines.lof import lof_weights
from baselines.neighbourhoods import Neighbourhoods
from baselines.steps import lloyd_step, warm_up
from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints, mean_distance


class ILOFKMeans(CenterClusterer):
    """k-means that weights rows by their local outlier factor within their cluster.

    It makes one Lloyd step, and then renews the weights in each iteration.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    init : {"k-means++", "random"} or array of shape (n_clusters, n_features), default="k-means++"
        The initial centres, or how they are drawn.
    max_iter : int, default=100
        The most iterations.
    tol : float, default=1e-4
        The fit ends once the centres move less than this, on average.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    cluster_centers_, labels_, inertia_, n_iter_
        As in `ksil.KSil`.

    Examples
    --------
    >>> from baselines import ILOFKMeans
    >>> X = [[0.0], [0.1], [0.2], [5.0], [5.1], [5.2]]
    >>> ILOFKMeans(2, init=[[0.0], [5.0]]).fit_predict(X).tolist()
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
        ILOFKMeans
            The estimator itself, now fitted.
        """
        points = LocalPoints(*self._check_training_data(X, sample_weight))
        start = self._start(points, check_random_state(self.random_state))
        centers, totals = warm_up(points, start)
        neighbourhoods = Neighbourhoods(points.X, self.n_clusters)
        weights = np.ones(points.shape[0])
        weighed_labels = np.full(points.shape[0], -1)
        n_iter = 0
        movement = np.inf
        while n_iter < self.max_iter and movement >= self.tol:
            _refresh_weights(weights, neighbourhoods, points.labels, weighed_labels)
            weighed_labels = points.labels.copy()
            moved, totals = lloyd_step(points, centers, weights)
            movement = mean_distance(centers, moved)
            centers = moved
            n_iter += 1
        self._store(points, centers, totals, n_iter)
        if movement >= self.tol:
            self._warn_unconverged()
        return self


def _refresh_weights(
    weights: np.ndarray, neighbourhoods: Neighbourhoods, labels: np.ndarray, old_labels: np.ndarray
) -> None:
    """Recompute the weights of the clusters that gained or lost a row."""
    moved = labels != old_labels
    for cluster in np.union1d(labels[moved], old_labels[moved]):
        members = np.flatnonzero(labels == cluster)
        if len(members):
            weights[members] = lof_weights(len(members), partial(neighbourhoods.within, members))
