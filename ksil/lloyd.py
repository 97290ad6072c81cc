"""Plain k-means iterations."""

import math

import numpy as np

from ksil.points import Course, Points
from ksil.totals import ClusterTotals, cluster_means


def lloyd(
    points: Points, centers: np.ndarray, steps: int, gain: float = -math.inf
) -> tuple[np.ndarray, ClusterTotals]:
    """At most `steps`, ending after one that lowers the inertia by less than the share `gain`.

    `points` is left assigned to the final centres. An empty cluster keeps its centre.
    """
    centers = np.asarray(centers, np.float64)
    if points.can_coast(len(centers)):
        centers, totals, taken = points.coast(centers, Course(steps, gain=gain))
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
