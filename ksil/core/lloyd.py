"""Plain k-means iterations."""

import math

import numpy as np

from ksil.core.points import Course, LocalPoints, Points
from ksil.core.totals import ClusterTotals, cluster_means


def lloyd(
    points: Points, centers: np.ndarray, steps: int, gain: float = -math.inf
) -> tuple[np.ndarray, ClusterTotals]:
    """At most `steps`, ending after one that lowers the inertia by less than the share `gain`.

    `points` is left assigned to the final centres. An empty cluster keeps its centre.
    """
    centers = np.asarray(centers, np.float64)
    if points.can_fuse(len(centers)):
        centers, totals, taken = points.iterate_fused(centers, Course(steps, gain=gain))
        if taken.steps == steps or gain > -math.inf:
            return centers, totals
        steps -= taken.steps
    totals = points.assign(centers)
    for _ in range(steps):
        centers, before = cluster_means(points.weighted_sums(0.0), centers), totals.inertia
        totals = points.assign(centers)
        if before - totals.inertia < gain * totals.inertia:
            break
    return centers, totals


def margins_from(points: LocalPoints, starts: np.ndarray, steps: int) -> np.ndarray:
    """Each row's margin after `steps` from each start. `starts` has row numbers, (starts, k)."""
    if points.can_pool(starts.shape[1]):
        return points.pooled_margins(points.take(starts), steps)
    margins = []
    for rows in starts:
        lloyd(points, points.take(rows), steps)
        margins.append(points.margins())
    return np.stack(margins)
