"""Changes to found clusters, which hold for any row: merging, renumbering and splitting.

Each acts on the rows' affinities to the clusters, so labels, margins and memberships all follow.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ksil.auto.partition import Partition
from ksil.auto.sampling import blocks_of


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
    partition: Partition  # Of prepared rows.

    def apply(self, affinities: np.ndarray, prepared: np.ndarray) -> np.ndarray:
        parts = affinities[:, [self.cluster]] + self.partition.affinities(prepared)
        edited = np.concatenate([affinities, parts[:, 1:]], axis=1)
        edited[:, self.cluster] = parts[:, 0]
        return edited

    def in_use(self, before: np.ndarray) -> np.ndarray:
        return np.append(before, [True] * (len(self.partition.centers) - 1))


Edit = Renumbering | Split


class Edited(NamedTuple):
    """A partition of prepared rows, and the edits that followed it."""

    partition: Partition
    edits: tuple[Edit, ...] = ()

    @property
    def in_use(self) -> np.ndarray:
        """For each number up to the highest, whether a cluster has it."""
        in_use = np.ones(len(self.partition.centers), bool)
        for edit in self.edits:
            in_use = edit.in_use(in_use)
        return in_use

    def assign(self, prepared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cluster and the margin of each row."""
        blocks = (self.assign_block(prepared[rows]) for rows in blocks_of(prepared))
        labels, margins = zip(*blocks, strict=True)
        return np.concatenate(labels), np.concatenate(margins)

    def assign_block(self, prepared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not self.edits:
            return self.partition.assign_block(prepared)
        ratios = self._affinities(prepared)[0]
        second = np.sort(ratios, axis=0)[-2:][0]
        return ratios.argmax(axis=0).astype(np.int32), 1 - np.exp(second)

    def memberships(self, prepared: np.ndarray) -> np.ndarray:
        """Shape (rows, numbers). A row sums to 1, and is highest at its own cluster."""
        return softmax(self._affinities(prepared)[1].T, axis=1)

    def _affinities(self, prepared: np.ndarray) -> np.ndarray:
        affinities = self.partition.affinities(prepared)
        for edit in self.edits:
            affinities = edit.apply(affinities, prepared)
        return affinities
