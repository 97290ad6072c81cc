"""Fused iterations, which small data once had too: `LocalPoints.can_coast` and `coast`."""

import numpy as np

from ksil.core.points import Course, LocalPoints
from ksil.core.totals import ClusterTotals
from ksil.kernels.dense import DensePasses
from ksil.kernels.plain import PlainPasses


def _compiled(points: LocalPoints) -> LocalPoints:
    if isinstance(points._passes, PlainPasses):
        points._passes = DensePasses(points.X.astype(points._precision, copy=False))
        if hasattr(points, "_centers"):
            points.assign(points._centers)
    return points


def can_coast(self: LocalPoints, n_clusters: int) -> bool:
    return _compiled(self).can_fuse(n_clusters)


def coast(
    self: LocalPoints, centers: np.ndarray, course: Course
) -> tuple[np.ndarray, ClusterTotals, Course]:
    return _compiled(self).iterate_fused(centers, course)
