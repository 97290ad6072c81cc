"""Object-weighted k-means, which favours the points near a boundary."""

from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from baselines.steps import lloyd_step, warm_up, weighted_means
from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints, mean_distance


class OWKMeans(CenterClusterer):
    """Object-weighted k-means, which favours the rows near a boundary.

    After one Lloyd step, each round sets w = (1 − s) / 2 and makes two weighted steps. A last
    update moves the centres but keeps the labels, so `predict` can differ from `labels_` near a
    boundary; `inertia_` is to the nearest centres.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    init : {"k-means++", "random"} or array of shape (n_clusters, n_features), default="k-means++"
        The initial centres, or how they are drawn.
    max_iter : int, default=10
        The most rounds.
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
    >>> from baselines import OWKMeans
    >>> X = [[0.0], [0.1], [0.2], [5.0], [5.1], [5.2]]
    >>> OWKMeans(2, init=[[0.0], [5.0]], tol=0.1).fit_predict(X).tolist()
    [0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        max_iter: int = 10,
        tol: float = 1e-4,
        random_state: Any = None,
    ) -> None:
        super().__init__(
            n_clusters, init=init, max_iter=max_iter, tol=tol, random_state=random_state
        )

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
        OWKMeans
            The estimator itself, now fitted.
        """
        points = LocalPoints(*self._check_training_data(X, sample_weight))
        centers, _ = warm_up(points, self._start(points, check_random_state(self.random_state)))
        n_iter = 0
        movement = np.inf
        while n_iter < self.max_iter and movement >= self.tol:
            weights = _boundary_weights(points)
            moved, _ = lloyd_step(points, centers, weights)
            moved, _ = lloyd_step(points, moved, weights)
            movement = mean_distance(centers, moved)
            centers = moved
            n_iter += 1
        centers = weighted_means(points, centers, _boundary_weights(points))
        totals = LocalPoints(points.X, points.sample_weight).assign(centers)
        self._store(points, centers, totals, n_iter)
        if movement >= self.tol:
            self._warn_unconverged()
        return self


def _boundary_weights(points: LocalPoints) -> np.ndarray:
    """(1 − s) / 2, rescaled to sum to each cluster's size."""
    labels = points.labels
    sample_weight = np.ones(len(labels)) if points.sample_weight is None else points.sample_weight
    singleton = np.bincount(labels)[labels] == 1
    weights = (1 - np.where(singleton, 0, points.margins().astype(np.float64))) / 2
    sizes = np.bincount(labels, sample_weight)[labels]
    sums = np.bincount(labels, weights * sample_weight)[labels]
    return np.divide(weights * sizes, sums, out=np.ones(len(labels)), where=sums > 0)
