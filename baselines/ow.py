"""Object-weighted k-means, which favours the points near a boundary."""

from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from baselines.steps import lloyd_step, warm_up, weighted_means
from ksil.core.base import CenterClusterer
from ksil.core.points import LocalPoints
from ksil.kernels.clusters import mean_distance


class OWKMeans(CenterClusterer):
    """After one Lloyd step, each round sets w = (1 − s) / 2 and makes two weighted steps.

    `max_iter` counts rounds. A last update moves the centres but keeps the labels, so `predict`
    can differ from `labels_` near a boundary; `inertia_` is to the nearest centres. Parameters
    and attributes are otherwise those of the same name in `ksil.KSil`.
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
        points = LocalPoints(*self._check_training_data(X, sample_weight))
        centers, _ = warm_up(points, self._start(points, check_random_state(self.random_state)))
        n_iter, movement = 0, np.inf
        while n_iter < self.max_iter and movement >= self.tol:
            weights = _boundary_weights(points)
            moved, _ = lloyd_step(points, centers, weights)
            moved, _ = lloyd_step(points, moved, weights)
            centers, movement, n_iter = moved, mean_distance(centers, moved), n_iter + 1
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
