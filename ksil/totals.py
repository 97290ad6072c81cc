"""What an iteration needs to know about an assignment of rows to centres."""

from typing import NamedTuple

import numpy as np


class ClusterTotals(NamedTuple):
    """Per-cluster sums, each of shape (k,). They add up across blocks of rows."""

    rows: np.ndarray  # of positive weight
    mass: np.ndarray  # sample weight
    margin: np.ndarray  # weighted s
    squared_error: np.ndarray  # weighted a²

    @property
    def sizes(self) -> np.ndarray:
        """A row counts as often as its weight says, and at least once."""
        return np.maximum(self.rows, self.mass)

    @property
    def macro(self) -> float:
        """The mean over non-empty clusters of each cluster's mean margin."""
        pairs = zip(self.margin.tolist(), self.mass.tolist(), strict=True)
        means = [margin / mass for margin, mass in pairs if mass > 0]
        return sum(means) / len(means)

    @property
    def micro(self) -> float:
        """The mean margin over rows."""
        return float(self.margin.sum() / self.mass.sum())

    @property
    def inertia(self) -> float:
        return float(self.squared_error.sum())


def cluster_means(sums: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Turn `Points.weighted_sums` into centres. A cluster with no weight keeps its centre."""
    mass = sums[:, -1:]
    return np.divide(sums[:, :-1], mass, out=centers.copy(), where=mass > 0)
