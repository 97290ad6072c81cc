"""What a model holds, and how it places rows that are numbers already."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ksil.auto.edits import Edit, Edited
from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.auto.preparation import prepared_sources
from ksil.auto.sampling import blocks_of
from ksil.columns.kind import Coding
from ksil.explain.rules import RuleSet
from ksil.explain.training_summary import TrainingSummary
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps
from ksil.recipe.source import Source


class Placement(NamedTuple):
    """For each row: its cluster, its margin, and how far it lies from that cluster."""

    labels: np.ndarray
    margins: np.ndarray
    remoteness: np.ndarray | None = None  # Above 1, a row is far from its cluster.


class Steering(NamedTuple):
    """What the user asked of the clusters. A fit that is `like` this one asks the same."""

    described: tuple[tuple[str, Coding], ...] = ()
    weights: tuple[tuple[str, float], ...] = ()
    min_size: float = 0
    is_edited: bool = False  # By a merge or a split, of this fit or of one that it is like.


class MatrixModel(NamedTuple):
    """A `Partition`, with the columns that it reads and what it remembers of the fitted rows."""

    source: Source
    steps: list[tuple[str, State]]
    centers: np.ndarray
    shapes: Gaussians | None = None
    norms: TrainingSummary | None = None  # A model of format 1 has none.
    names: tuple[str, ...] = ()  # The clusters'. A model of format 1 has none.
    edits: tuple[Edit, ...] = ()  # They follow the partition. Formats 1 and 2 lack all from here.
    steering: Steering = Steering()
    rule_set: RuleSet | None = None
    shares: tuple[float, ...] = ()  # Of the fitted rows, in each cluster.

    @property
    def in_use(self) -> np.ndarray:
        """For each number up to the highest, whether a cluster has it. `like` can leave gaps."""
        return self._edited.in_use

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Place rows that are encoded already. `predict` does that for a table.

        Parameters
        ----------
        X : ndarray of shape (n_rows, n_encoded_columns)

        Returns
        -------
        labels, margins : ndarray of shape (n_rows,)
        """
        return self.place(X)[:2]

    def place(self, X: np.ndarray) -> Placement:
        """Place encoded rows, and measure how far each lies from its cluster.

        Parameters
        ----------
        X : ndarray of shape (n_rows, n_encoded_columns)

        Returns
        -------
        Placement
        """
        if not self.norms:
            return Placement(*self._edited.assign(X))
        parts = []
        for prepared in self._prepared(X):
            labels, margins = self._edited.assign_block(prepared)
            parts.append((labels, margins, self.norms.territory.remoteness(prepared, labels)))
        return Placement(*map(np.concatenate, zip(*parts, strict=True)))

    def _memberships(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(self._edited.memberships, self._prepared(X))))

    def _squares(self, row: np.ndarray, cluster: int) -> np.ndarray:
        """What each column of a table's encoded row adds to its squared distance from a cluster."""
        assert self.norms
        offsets = next(self._prepared(row[None]))[0] - self.norms.territory.means[cluster]
        return np.bincount(prepared_sources(dict(self.steps)), offsets**2, len(row))

    @property
    def _n_preparing(self) -> int:
        return self.norms.n_preparing if self.norms else 0

    @property
    def _edited(self) -> Edited:
        partition = Partition(self.steps[self._n_preparing :], self.centers, self.shapes)
        return Edited(partition, self.edits)

    def _prepared(self, X: np.ndarray) -> Iterator[np.ndarray]:
        return (apply_steps(self.steps[: self._n_preparing], X[rows]) for rows in blocks_of(X))
