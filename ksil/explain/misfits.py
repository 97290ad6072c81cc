"""Rows that fit nowhere, and data that has drifted, in the user's own terms."""

from typing import Any

import numpy as np

from ksil.auto.sampling import blocks_of
from ksil.columns.codings import MOST_LEVELS
from ksil.explain.training_summary import Norms
from ksil.preprocessing.scaling import is_gross
from ksil.preprocessing.steps import State
from ksil.recipe.inputs import Data, Source
from ksil.tables.table import listed


def measures(source: Source, X: np.ndarray, *placed: Any) -> tuple[np.ndarray, ...]:
    """What `Norms.histograms` counts. An embedding's own numbers would tell a user nothing."""
    return (X, *placed) if source.kind == "table" else placed


def drift(norms: Norms, data: Data, labels: np.ndarray, remoteness: Any) -> str:
    """A sentence, or nothing if the rows are like those that were fitted."""
    moved = norms.histograms.drift(*measures(data.source, data.X, labels, remoteness))
    columns = data.source.owners if data.source.kind == "table" else []
    names = [*columns, "the clusters' shares", "the distance from the clusters"]
    shares = {names[i]: moved[i] for i in np.argsort(moved, kind="stable") if moved[i]}
    parts = [f"{name} ({shares[name]:.0%})" for name in sorted(shares, key=lambda n: -shares[n])]
    words = (
        "The new data has drifted from the fitted data. Share of rows that have moved, in: "
        f"{listed(parts, 6)}. Consider fitting again."
    )
    return words if parts else ""


class Misfits:
    """`is_misfit` marks the data rows that fit nowhere. They still get their nearest cluster."""

    def __init__(self, norms: Norms, bulk: State | None, data: Data, remoteness: Any) -> None:
        self._data, self._bulk = data, bulk
        self._fewest_values = 0.0
        self._unseen_codes = np.full(data.X.shape[1], np.nan)
        self.is_misfit = remoteness > 1
        if data.source.kind != "table":
            return
        self._fewest_values = norms.histograms.usual_values(data.X.shape[1]) / 2
        for name, span in data.source.spans.items():
            if 0 < len(levels := data.source.coding(name).get("levels", ())) < MOST_LEVELS:
                self._unseen_codes[span] = len(levels)
        for rows in blocks_of(data.X):
            X = data.X[rows]
            self.is_misfit[rows] |= self._odd_cells(X).any(axis=1) | self._has_few_values(X)

    def reason(self, row: int) -> str:
        data, X = self._data, self._data.X[[row]]
        if (odd := self._odd_cells(X)[0]).any():
            name = data.source.owners[odd.argmax()]
            cell = data.table.cells.at[data.row_numbers[row], data.table.find(name)]
            is_new = data.source.coding(name).get("kind") == "category"
            return f"{name} is {str(cell).strip()[:40]}, " + (
                "a new category" if is_new else "a gross outlier"
            )
        return "most values are missing" if self._has_few_values(X)[0] else "far from any cluster"

    def worst_first(self, remoteness: Any) -> np.ndarray:
        rows = np.flatnonzero(self.is_misfit)
        has_odd_cell = self._odd_cells(self._data.X[rows]).any(axis=1)
        return rows[np.lexsort([-remoteness[rows], ~has_odd_cell])]

    def _odd_cells(self, X: np.ndarray) -> np.ndarray:
        is_unseen = self._unseen_codes == X
        return is_unseen | is_gross(X, **self._bulk) if self._bulk else is_unseen

    def _has_few_values(self, X: np.ndarray) -> np.ndarray:
        return X.shape[1] - np.count_nonzero(np.isnan(X), axis=1) < self._fewest_values
