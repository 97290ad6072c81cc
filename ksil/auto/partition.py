"""Found clusters as a rule that places any row."""

from typing import NamedTuple, Self

import numpy as np

from ksil.auto.gaussians import Gaussians
from ksil.auto.sampling import blocks_of
from ksil.core.points import LocalPoints
from ksil.kernels.dispatch import in_numpy
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps

_FEW_NUMBERS = 500  # In the centres. For so few, one pass in NumPy is quicker than loading numba.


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

    def reordered(self, order: np.ndarray) -> Self:
        """Some or all of the clusters, of which `order[i]` now has the number i."""
        shapes = self.shapes and Gaussians(*(array[order] for array in self.shapes))
        return self._replace(centers=self.centers[order], shapes=shapes)
