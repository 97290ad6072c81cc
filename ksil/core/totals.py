"""What an iteration needs to know about an assignment of rows to centres."""

from typing import NamedTuple

import numpy as np

from ksil.kernels.clusters import divide_sums, summarise_totals

SELECTIONS = ("inertia", "micro", "macro")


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
        return cls(array, *summarise_totals(array))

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
    means, is_empty = np.empty(centers.shape), ~(sums[:, -1] > 0)
    means[is_empty] = centers[is_empty]  # Only these: sparse data's centres can be megabytes.
    divide_sums(sums, means)
    return means
