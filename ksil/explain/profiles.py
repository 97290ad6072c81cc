"""A table's columns in their own units, for the whole and for each cluster."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ksil.recipe.inputs import Data

_BINS = 24


def figure(value: float) -> str:
    if np.isnan(value):
        return "–"
    return (
        f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.{3 if abs(value) < 10 else 4}g}"
    )


class Column:
    """A number or a date; or else it has `levels`, which its values count from 0."""

    def __init__(self, name: str, values: np.ndarray, coding: dict[str, Any]) -> None:
        self.name, self.values, self.is_date = name, values, coding.get("kind") == "date"
        self.levels: list[str] = coding.get("levels", [])
        self.is_flag = coding.get("kind") == "flag"
        if self.is_flag:
            self.levels = ["no", "yes"]
        elif not coding and _is_zero_or_one(values[:100]) and _is_zero_or_one(values):
            self.is_flag, self.levels = True, ["0", "1"]

    @cached_property
    def is_known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def show(self, value: float) -> str:
        if not self.is_date or np.isnan(value):
            return figure(value)
        span = pd.Timedelta(seconds=round(value * 86_400))
        is_span = np.nanmax(np.abs(self.values[:1000])) < 365
        return (
            str(span).removeprefix("0 days ") if is_span else f"{pd.Timestamp(0) + span:%Y-%m-%d}"
        )

    def by_cluster(self, statistic: str, labels: np.ndarray, k: int) -> np.ndarray:
        """Shape (k + 1,): the last is that of the whole."""
        values = pd.Series(self.values)
        return np.r_[values.groupby(labels).agg(statistic).reindex(range(k)), values.agg(statistic)]

    @cached_property
    def edges(self) -> np.ndarray:
        """Of a histogram's bins. The outer ones also take the outer hundredths."""
        some = self.values[self.is_known][:: 1 + len(self.values) // 50_000]
        low, high = np.quantile(some, [0.01, 0.99], method="nearest") if len(some) else (0, 0)
        low, high = (low, high) if high > low or not len(some) else (some.min(), some.max())
        if (some % 1 == 0).all() and high - low < _BINS:
            return np.arange(low - 0.5, high + 1)
        return np.linspace(low, high, _BINS + 1)

    def shares(self, labels: np.ndarray, k: int) -> np.ndarray:
        """Of the rows with a value, in each level or bin. Shape (k + 1, bins), the whole last."""
        values, width = self.values[self.is_known], len(self.levels) + 1  # One for rarer levels.
        if not self.levels:
            values, width = np.searchsorted(self.edges[1:-1], values), max(len(self.edges) - 1, 1)
        cells = labels[self.is_known].astype(np.intp) * width + values.astype(np.intp)
        counts = np.bincount(cells, minlength=k * width).reshape(k, width)
        counts = np.vstack([counts, counts.sum(axis=0)])
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def _is_zero_or_one(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def columns_of(data: Data) -> list[Column]:
    """In the table's order. A list of numbers has no profile."""
    source, places = data.source, {name: i for i, name in enumerate(data.table.names)}
    spans = source.spans.items() if source.kind == "table" else ()
    columns = [
        Column(name, data.X[:, span.start], source.coding(name))
        for name, span in spans
        if source.coding(name).get("kind") != "list"
    ]
    return sorted(columns, key=lambda column: places.get(column.name, 0))


def typical_values(columns: list[Column], labels: np.ndarray, k: int) -> dict[str, Any]:
    """For each cluster: a number's median, a flag's share, or a category's commonest level."""
    found: dict[str, Any] = {}
    for column in columns:
        if column.levels and not column.is_flag:
            shares = column.shares(labels, k)[:k, :-1]
            found[column.name] = [
                f"{column.levels[row.argmax()]} ({row.max():.0%})" if row.any() else None
                for row in shares
            ]
        else:
            values = column.by_cluster("mean" if column.is_flag else "median", labels, k)[:k]
            found[column.name] = list(map(column.show, values)) if column.is_date else values
    return found
