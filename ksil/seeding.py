"""Initial centres. For a given seed they are the ones that scikit-learn's KMeans draws."""

import numpy as np
from sklearn.cluster import kmeans_plusplus

from ksil.points import LocalPoints


def random_rows(weights: np.ndarray, n_clusters: int, rng: np.random.RandomState) -> np.ndarray:
    return rng.choice(len(weights), n_clusters, replace=False, p=weights / weights.sum())


def draw_centers(
    points: LocalPoints, n_clusters: int, init: str, rng: np.random.RandomState
) -> np.ndarray:
    """Rows of the data, drawn by "random" or "k-means++"."""
    weights = np.ones(points.shape[0]) if points.sample_weight is None else points.sample_weight
    if init == "random":
        return points.take(random_rows(weights, n_clusters, rng))
    centered = points.X - points.X.mean(axis=0)
    _, rows = kmeans_plusplus(centered, n_clusters, sample_weight=weights, random_state=rng)
    return points.take(rows)
