"""Initial centres. For a given seed they are the ones that scikit-learn's KMeans draws."""

import math

import numpy as np

from ksil.core.points import LocalPoints


def draw_centers(
    points: LocalPoints, n_clusters: int, init: str, rng: np.random.RandomState
) -> np.ndarray:
    """Rows of the data, drawn by "random" or "k-means++"."""
    if init == "k-means++":
        return points.take(_kmeans_plusplus(points, n_clusters, rng))
    weights = np.ones(points.shape[0]) if points.sample_weight is None else points.sample_weight
    return points.take(rng.choice(len(weights), n_clusters, replace=False, p=_shares(weights)))


def _kmeans_plusplus(
    points: LocalPoints, n_clusters: int, rng: np.random.RandomState
) -> np.ndarray:
    """Greedy k-means++: of a few rows drawn by squared distance, keep the one that helps most."""
    n_rows, weights = points.shape[0], points.sample_weight
    if weights is None:
        first = int(rng.random_sample() * n_rows)
    else:
        first = int(rng.choice(n_rows, p=_shares(weights)))
    return points.greedy_seeds(
        first, rng.uniform(size=(n_clusters - 1, 2 + int(math.log(n_clusters))))
    )


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()
