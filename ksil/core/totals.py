"""What an iteration needs to know about an assignment of rows to centres."""

import math
from typing import NamedTuple

import numpy as np

SELECTIONS = ("inertia", "micro", "macro")
_BLOCK_CELLS = 30_000


class ClusterTotals(NamedTuple):
    # Shape (4, k): each cluster's rows of positive weight, and its weighted sums of 1, s and a².
    # It adds up across blocks of rows.
    array: np.ndarray
    macro: float  # The mean over non-empty clusters of each cluster's mean margin.
    micro: float  # The mean margin over rows.
    inertia: float
    smallest: float  # Of the `sizes`.
    largest: float

    @classmethod
    def of(cls, array: np.ndarray) -> "ClusterTotals":
        # Summed in order, as the kernels do, so that fused iterations give the same bits.
        macro = filled = all_mass = all_margins = inertia = 0.0
        rows, masses, margins, errors = array.tolist()
        for mass, margin, error in zip(masses, margins, errors, strict=True):
            inertia += error
            if mass > 0:
                macro, filled = macro + margin / mass, filled + 1
                all_mass, all_margins = all_mass + mass, all_margins + margin
        sizes = list(map(max, rows, masses))
        scores = (macro / filled, all_margins / all_mass) if filled else (math.nan, math.nan)
        return cls(array, *scores, inertia, min(sizes), max(sizes))

    def merit(self, select_by: str) -> float:
        """How restarts are ranked: higher is better."""
        return -self.inertia if select_by == "inertia" else getattr(self, select_by)

    @property
    def rows(self) -> np.ndarray:
        return self.array[0]

    @property
    def mass(self) -> np.ndarray:
        return self.array[1]

    @property
    def errors(self) -> np.ndarray:
        return self.array[3]

    @property
    def sizes(self) -> np.ndarray:
        """A row counts as often as its weight says, and at least once."""
        return np.maximum(self.rows, self.mass)


def cluster_means(sums: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Turn `Points.weighted_sums` into centres. A cluster with no weight keeps its centre."""
    masses = sums[:, -1:]
    if masses.min() > 0:
        return np.divide(sums[:, :-1], masses, order="C")
    return np.divide(sums[:, :-1], masses, out=np.array(centers, np.float64), where=masses > 0)


def mean_distance(before: np.ndarray, after: np.ndarray) -> float:
    """How far the centres have moved, on average. A block at a time, as they can be megabytes."""
    total, size = 0.0, 1 + _BLOCK_CELLS // before.shape[1]
    for start in range(0, len(before), size):
        steps = after[start : start + size] - before[start : start + size]
        total += float(np.sqrt(np.einsum("kd,kd->k", steps, steps)).sum())
    return total / len(before)
