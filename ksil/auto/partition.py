"""Found clusters as a rule that places any prepared row.

A merge, a renumbering or a split acts on the rows' affinities to the clusters, so labels, margins
and memberships all follow it.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ksil.auto.gaussians import Gaussians
from ksil.auto.sampling import Matrix, blocks_of
from ksil.core.points import LocalPoints
from ksil.kernels.dispatch import in_numpy
from ksil.preprocessing.steps import FittedSteps, apply_steps

_FEW_NUMBERS = 500  # In the centres. For so few, one pass in NumPy is quicker than loading numba.
_TINY = 1e-300


class Renumbering(NamedTuple):
    """Cluster i gets `numbers[i]`. Clusters that get the same number are merged."""

    numbers: np.ndarray

    def apply(self, affinities: np.ndarray, _: np.ndarray) -> np.ndarray:
        edited = np.full((2, self.numbers.max() + 1, affinities.shape[2]), -np.inf)
        for old, new in enumerate(self.numbers):
            np.maximum(edited[:, new], affinities[:, old], out=edited[:, new])
        return edited

    def in_use(self, before: np.ndarray) -> np.ndarray:
        return np.bincount(self.numbers, before) > 0


class Split(NamedTuple):
    """The partition's first part keeps the cluster's number, and the others get new ones."""

    cluster: int
    partition: "Partition"

    def apply(self, affinities: np.ndarray, prepared: np.ndarray) -> np.ndarray:
        parts = affinities[:, [self.cluster]] + self.partition.affinities(prepared)
        edited = np.concatenate([affinities, parts[:, 1:]], axis=1)
        edited[:, self.cluster] = parts[:, 0]
        return edited

    def in_use(self, before: np.ndarray) -> np.ndarray:
        return np.append(before, [True] * (len(self.partition.centers) - 1))


Edit = Renumbering | Split


class Partition(NamedTuple):
    """After the steps, a row goes to the nearest centre, or to the likeliest of the `shapes`.

    The `edits` then follow in turn.
    """

    steps: FittedSteps
    centers: np.ndarray
    shapes: Gaussians | None = None
    edits: tuple[Edit, ...] = ()

    @property
    def in_use(self) -> np.ndarray:
        """For each number up to the highest, whether a cluster has it."""
        in_use = np.ones(len(self.centers), bool)
        for edit in self.edits:
            in_use = edit.in_use(in_use)
        return in_use

    def then(self, edit: Edit) -> Self:
        return self._replace(edits=(*self.edits, edit))

    def reordered(self, order: np.ndarray) -> Self:
        """Some or all of the clusters, of which `order[i]` now has the number i."""
        shapes = self.shapes and Gaussians(*(array[order] for array in self.shapes))
        shapes = shapes and shapes._replace(penalties=shapes.penalties - shapes.penalties.min())
        return self._replace(centers=self.centers[order], shapes=shapes)

    def assign(self, X: Matrix) -> tuple[np.ndarray, np.ndarray]:
        """The cluster and the margin of each row."""
        labels, margins = zip(*(self._assign_block(X[rows]) for rows in blocks_of(X)), strict=True)
        return np.concatenate(labels), np.concatenate(margins)

    def memberships(self, X: np.ndarray) -> np.ndarray:
        """Shape (rows, numbers). A row sums to 1, and is highest at its own cluster."""
        return softmax(self.affinities(X)[1].T, axis=1)

    def affinities(self, X: np.ndarray) -> np.ndarray:
        """Two logarithms for each cluster and row, shape (2, k, n). Both are 0 for its own cluster.

        The first is of a / b, as in the margin. The second is of the likelihood, over that of its
        own cluster. A centre stands for a round Gaussian of unknown width.
        """
        affinities = self._unedited_affinities(X)
        for edit in self.edits:
            affinities = edit.apply(affinities, X)
        return affinities

    def _assign_block(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.edits:
            return self._nearest(apply_steps(self.steps, X))
        ratios = self.affinities(X)[0]
        second = np.sort(ratios, axis=0)[-2:][0]
        return ratios.argmax(axis=0).astype(np.int32), 1 - np.exp(second)

    def _nearest(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.shapes:
            return self.shapes.assign(X)
        with in_numpy(self.centers.size <= _FEW_NUMBERS or X.size * len(self.centers) < 1e7):
            points = LocalPoints(X)
        points.assign(self.centers)
        return points.labels, points.margins()

    def _unedited_affinities(self, X: np.ndarray) -> np.ndarray:
        X = apply_steps(self.steps, X)
        own = self._nearest(X)[0], np.arange(len(X))
        costs = self.shapes.costs(X) if self.shapes else cdist(self.centers, X, "sqeuclidean")
        logs = np.log(np.maximum(costs, _TINY))
        ratios = (logs[own] - logs) / 2
        odds = (costs[own] - costs) / 2 if self.shapes else ratios * max(X.shape[1], 2)
        both = np.minimum([ratios, odds], -1e-12)  # So a tie stays with the row's own cluster.
        both[:, *own] = 0
        return both
