"""k-means with weights from local outlier factors inside each cluster."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from baselines.lof import lof_weights
from baselines.steps import lloyd_step, warm_up
from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints, mean_distance
from ksil.kernels.dispatch import nearest_neighbours

_CANDIDATES = 20
# One search of all rows costs as much as k searches of every cluster.
_MAX_CLUSTERS_TO_SHARE = 16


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


def _refresh_weights(
    weights: np.ndarray, neighbourhoods: Neighbourhoods, labels: np.ndarray, old_labels: np.ndarray
) -> None:
    """Recompute the weights of the clusters that gained or lost a row."""
    moved = labels != old_labels
    for cluster in np.union1d(labels[moved], old_labels[moved]):
        members = np.flatnonzero(labels == cluster)
        if len(members):
            weights[members] = lof_weights(len(members), partial(neighbourhoods.within, members))
