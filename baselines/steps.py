"""The weighted Lloyd step that the iterative baselines are built from."""

import numpy as np

from ksil.core.points import ClusterTotals, LocalPoints, cluster_means
from ksil.core.reseeding import Reseeder


def weighted_means(points: LocalPoints, centers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The current clusters' means under `weights` times the sample weights."""
    if points.sample_weight is not None:
        weights = weights * points.sample_weight
    return cluster_means(points.sums(weights), centers)


def lloyd_step(
    points: LocalPoints, centers: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, ClusterTotals]:
    """Move the centres, reassign the points, and re-seed any empty cluster."""
    moved = weighted_means(points, centers, weights).astype(points.dtype).astype(np.float64)
    totals = points.assign(moved)
    if Reseeder(min_cluster_size=1).reseed(points, totals, moved):
        totals = points.assign(moved)
    return moved, totals


def warm_up(points: LocalPoints, centers: np.ndarray) -> tuple[np.ndarray, ClusterTotals]:
    """One unweighted step from the initial centres."""
    points.assign(centers)
    return lloyd_step(points, centers, np.ones(points.shape[0]))
