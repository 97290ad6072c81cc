"""Initial centres. For a given seed they are the ones that scikit-learn's KMeans draws."""

import math

import numpy as np

from ksil.points import LocalPoints


def draw_centers(
    points: LocalPoints, n_clusters: int, init: str, rng: np.random.RandomState
) -> np.ndarray:
    """Rows of the data, drawn by "random" or "k-means++"."""
    if init == "k-means++":
        return points.take(_kmeans_plusplus(points, n_clusters, rng))
    weights = np.ones(points.shape[0]) if points.sample_weight is None else points.sample_weight
    return points.take(
        rng.choice(len(weights), n_clusters, replace=False, p=weights / weights.sum())
    )


def _kmeans_plusplus(
    points: LocalPoints, n_clusters: int, rng: np.random.RandomState
) -> np.ndarray:
    """Greedy k-means++: of a few rows drawn by squared distance, keep the one that helps most."""
    n_rows, weights = points.shape[0], points.sample_weight
    if weights is None:
        candidates = (rng.random_sample(1) * n_rows).astype(np.intp)
    else:
        candidates = rng.choice(n_rows, 1, p=weights / weights.sum())
    closest = np.full(n_rows, np.inf, points.dtype)
    rows = []
    while True:
        squared = points.squared_distances(points.take(candidates))
        np.minimum(squared, closest, out=squared)
        with np.errstate(over="ignore", invalid="ignore"):
            costs = (
                squared.sum(axis=1) if weights is None else np.einsum("cn,n->c", squared, weights)
            )
        best = costs.argmin()
        points.require_finite(costs[best])
        rows.append(candidates[best])
        if len(rows) == n_clusters:
            return np.array(rows)
        closest = squared[best].copy()
        running = np.cumsum(closest if weights is None else closest * weights, dtype=np.float64)
        draws = rng.uniform(size=2 + int(math.log(n_clusters))) * running[-1]
        candidates = np.searchsorted(running, draws)
