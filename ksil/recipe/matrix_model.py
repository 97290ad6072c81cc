"""What a model holds, and how it places rows that are numbers already."""

from typing import NamedTuple

import numpy as np

from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.auto.sampling import blocks_of
from ksil.explain.training_summary import TrainingSummary
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps
from ksil.recipe.source import Source


class Placement(NamedTuple):
    """For each row: its cluster, its margin, and how far it lies from that cluster."""

    labels: np.ndarray
    margins: np.ndarray
    remoteness: np.ndarray | None = None  # Above 1, a row is far from its cluster.


class MatrixModel(NamedTuple):
    """A `Partition`, with the columns that it reads and what it remembers of the fitted rows."""

    source: Source
    steps: list[tuple[str, State]]
    centers: np.ndarray
    shapes: Gaussians | None = None
    norms: TrainingSummary | None = None  # A model of format 1 has none.
    names: tuple[str, ...] = ()  # The clusters'. A model of format 1 has none.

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
            return Placement(*Partition(self.steps, self.centers, self.shapes).assign(X))
        n_preparing, bounds, _ = self.norms
        partition, parts = Partition(self.steps[n_preparing:], self.centers, self.shapes), []
        for rows in blocks_of(X):
            prepared = apply_steps(self.steps[:n_preparing], X[rows])
            labels, margins = partition.assign_block(prepared)
            parts.append((labels, margins, bounds.remoteness(prepared, labels)))
        return Placement(*map(np.concatenate, zip(*parts, strict=True)))
