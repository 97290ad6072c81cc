"""Rows that fit nowhere, and why, in the user's own terms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ksil.auto.sampling import blocks_of
from ksil.columns.matrix import Layout
from ksil.explain.training_summary import Histograms
from ksil.preprocessing.scaling import State, is_gross


class Misfits:
    """`is_misfit` marks the rows that fit nowhere. They still get their nearest cluster.

    `bulk` has each column's usual range in the fitted rows, as the step `tame` found it.
    """

    def __init__(
        self,
        fitted: Histograms,
        bulk: State | None,
        layout: Layout,
        X: np.ndarray,
        remoteness: np.ndarray,
    ) -> None:
        self._bulk, self._layout, self._X, self._remoteness = bulk, layout, X, remoteness
        self._fewest_values = fitted.usual_values(layout.width) / 2
        self._unseen_codes = np.array([layout.kinds[name].unseen_code for name in layout.owners])
        self.is_misfit = remoteness > 1
        for rows in blocks_of(X):
            self.is_misfit[rows] |= self._has_odd_cell(X[rows]) | self._has_few_values(X[rows])

    def reason(self, row: int, cell_of: Callable[[int, str], Any]) -> str:
        """`cell_of` gives a row's cell in a named column, as it was written."""
        X = self._X[[row]]
        if not self._has_odd_cell(X)[0]:
            has_few = self._has_few_values(X)[0]
            return "most values are missing" if has_few else "far from any cluster"
        place = self._odd_cells(X)[0].argmax()
        name = self._layout.owners[place]
        why = "a new category" if X[0, place] == self._unseen_codes[place] else "a gross outlier"
        return f"{name} is {str(cell_of(row, name)).strip()[:40]}, {why}"

    def worst_first(self) -> np.ndarray:
        """The misfits' rows: those with an odd cell, and then the others, the farthest first."""
        rows = np.flatnonzero(self.is_misfit)
        return rows[np.lexsort([-self._remoteness[rows], ~self._has_odd_cell(self._X[rows])])]

    def _odd_cells(self, X: np.ndarray) -> np.ndarray:
        is_unseen = self._unseen_codes == X
        return is_unseen | is_gross(X, **self._bulk) if self._bulk else is_unseen

    def _has_odd_cell(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self._odd_cells(X).any(axis=1))

    def _has_few_values(self, X: np.ndarray) -> np.ndarray:
        return np.count_nonzero(~np.isnan(X), axis=1) < self._fewest_values
