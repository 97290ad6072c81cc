"""The steps of `ksil.core.points`, for `fused_iterations`."""

import math

import numpy as np

from ksil.kernels.jit import kernel
from ksil.kernels.tiles import squared_distance
from ksil.kernels.vectors import read, write


@kernel
def summarise_totals(totals: np.ndarray) -> tuple[float, float, float, float, float]:
    """The fields of `ClusterTotals` that follow its array."""
    k = totals.shape[1]
    filled = means = all_mass = all_margins = inertia = largest = 0.0
    smallest = math.inf
    for cluster in range(k):
        rows, mass = read(totals, cluster), read(totals, k + cluster)
        margin = read(totals, 2 * k + cluster)
        size = rows if rows > mass else mass
        smallest, largest = (
            size if size < smallest else smallest,
            size if size > largest else largest,
        )
        inertia += read(totals, 3 * k + cluster)
        if mass > 0:
            filled, means = filled + 1, means + margin / mass
            all_mass, all_margins = all_mass + mass, all_margins + margin
    return means / filled, all_margins / all_mass, inertia, smallest, largest


@kernel
def divide_sums(sums: np.ndarray, centers: np.ndarray) -> None:
    k, d = centers.shape
    for cluster in range(k):
        mass = read(sums, cluster * (d + 1) + d)
        if mass > 0:
            for feature in range(d):
                write(
                    centers, cluster * d + feature, read(sums, cluster * (d + 1) + feature) / mass
                )


@kernel
def mean_distance(before: np.ndarray, after: np.ndarray) -> float:
    k, d = before.shape
    total = 0.0
    for cluster in range(k):
        total += math.sqrt(squared_distance(before, cluster, after, cluster, d))
    return total / k
