"""Found clusters as a rule that places any row."""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist

from ksil.auto.gaussians import Gaussians
from ksil.auto.sampling import blocks_of
from ksil.core.points import LocalPoints
from ksil.kernels.dispatch import in_numpy
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps

_FEW_NUMBERS = 500  # In the centres. For so few, one pass in NumPy is quicker than loading numba.
_TINY = 1e-300


class Partition(NamedTuple):
    """After the steps, a row goes to the nearest centre, or to the likeliest of the `shapes`."""

    steps: list[tuple[str, State]]
    centers: np.ndarray
    shapes: Gaussians | None = None

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cluster and the margin of each row."""
        labels, margins = zip(*(self.assign_block(X[rows]) for rows in blocks_of(X)), strict=True)
        return np.concatenate(labels), np.concatenate(margins)

    def assign_block(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`assign` for rows that are few enough to go through each step at once."""
        X = apply_steps(self.steps, X)
        if self.shapes:
            return self.shapes.assign(X)
        with in_numpy(self.centers.size <= _FEW_NUMBERS or X.size * len(self.centers) < 1e7):
            points = LocalPoints(X)
        points.assign(self.centers)
        return points.labels, points.margins()

    def affinities(self, X: np.ndarray) -> np.ndarray:
        """Two logarithms for each cluster and row, shape (2, k, n). Both are 0 for its own cluster.

        The first is of a / b, as in the margin. The second is of the likelihood, over that of its
        own cluster. A centre stands for a round Gaussian of unknown width.
        """
        own = self.assign_block(X)[0], np.arange(len(X))
        X = apply_steps(self.steps, X)
        costs = self.shapes.costs(X) if self.shapes else cdist(self.centers, X, "sqeuclidean")
        logs = np.log(np.maximum(costs, _TINY))
        ratios = (logs[own] - logs) / 2
        odds = (costs[own] - costs) / 2 if self.shapes else ratios * max(X.shape[1], 2)
        both = np.minimum([ratios, odds], -1e-12)  # So a tie stays with the row's own cluster.
        both[:, *own] = 0
        return both

    def reordered(self, order: np.ndarray) -> Self:
        """Some or all of the clusters, of which `order[i]` now has the number i."""
        shapes = self.shapes and Gaussians(*(array[order] for array in self.shapes))
        shapes = shapes and shapes._replace(penalties=shapes.penalties - shapes.penalties.min())
        return self._replace(centers=self.centers[order], shapes=shapes)
