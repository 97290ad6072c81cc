"""Rows that fit nowhere, and why, in the user's own terms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ksil.auto.sampling import blocks_of
from ksil.columns.matrix import Layout
from ksil.explain.training_summary import Histograms
from ksil.preprocessing.scaling import State, is_gross

_MOST_BLAMED, _BLAMED_SHARE = 3, 0.15  # Of a row's squared distance from its cluster.


class Misfits:
    """`is_misfit` marks the rows that fit nowhere. They still get their nearest cluster.

    `bulk` has each column's usual range in the fitted rows, as the step `tame` found it.
    `squares_of` gives what each column of X adds to a row's squared distance from its cluster.
    """

    def __init__(
        self,
        fitted: Histograms,
        bulk: State | None,
        layout: Layout,
        X: np.ndarray,
        remoteness: np.ndarray,
        squares_of: Callable[[int], np.ndarray] | None = None,
    ) -> None:
        self._squares_of = squares_of
        self._bulk, self._layout, self._X, self._remoteness = bulk, layout, X, remoteness
        self._fewest_values = fitted.usual_values(layout.width) / 2
        self._unseen_codes = np.array([layout.kinds[name].unseen_code for name in layout.owners])
        self.is_misfit = remoteness > 1
        for rows in blocks_of(X):
            self.is_misfit[rows] |= self._has_odd_cell(X[rows]) | self._has_few_values(X[rows])

    def reason(self, row: int, cell_of: Callable[[int, str], Any]) -> str:
        """`cell_of` gives a row's cell in a named column, as it was written."""
        X, names = self._X[[row]], self.blamed(row)
        cells = [f"{name} is {_shown(cell_of(row, name))}" for name in names]
        if self._has_odd_cell(X)[0]:
            place = self._odd_cells(X)[0].argmax()
            is_new = X[0, place] == self._unseen_codes[place]
            return f"{cells[0]}, {'a new category' if is_new else 'a gross outlier'}"
        if self._has_few_values(X)[0]:
            return "most values are missing"
        return "far from any cluster" + (f", as {' and '.join(cells)}" if cells else "")

    def blamed(self, row: int) -> list[str]:
        """The columns that make a misfit one, the worst first."""
        X, owners = self._X[[row]], self._layout.owners
        if self._has_odd_cell(X)[0]:
            return [owners[self._odd_cells(X)[0].argmax()]]
        if not (self._squares_of and owners):
            return []
        squares = self._squares_of(row)
        shares = {
            name: squares[span].sum() / (squares.sum() or 1)
            for name, span in self._layout.spans.items()
        }
        first, *others = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_BLAMED]
        return [first, *(name for name in others if shares[name] >= _BLAMED_SHARE)]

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


def _shown(cell: Any) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell).strip()[:40]
