"""A table's columns in their own units, for the whole and for each cluster."""

from functools import cached_property
from typing import Any

import numpy as np

from ksil.columns.encoded import Encoded
from ksil.columns.groups import Groups
from ksil.columns.kind import ColumnKind
from ksil.columns.raw import RawColumn
from ksil.tables.options import ReadOptions

_BINS, _SAID_LEVELS = 24, 3


class ProfiledColumn:
    """A column of quantities; or else it has `levels`, which its values count from 0."""

    def __init__(self, name: str, values: np.ndarray, kind: ColumnKind) -> None:
        self.name, self.values, self.kind = name, values, kind
        self.levels = list(kind.level_names)

    @cached_property
    def is_known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    def show(self, value: float) -> str:
        return self.kind.show(value, self.values)

    @cached_property
    def edges(self) -> np.ndarray:
        """The edges of a histogram's bins. They leave out the outer hundredths."""
        some = self.values[self.is_known][:: 1 + len(self.values) // 50_000]
        low, high = np.quantile(some, [0.01, 0.99], method="nearest") if len(some) else (0, 0)
        if len(some) and low == high:
            low, high = some.min(), some.max()
        if (some % 1 == 0).all() and high - low < _BINS:
            return np.arange(low - 0.5, high + 1)
        return np.linspace(low, high, _BINS + 1)

    def shares(self, groups: Groups) -> np.ndarray:
        """The share of the known values in each level or bin, for each cluster and the whole.

        The rarer levels get one more, and so do the values below the bins and those above.
        """
        values = self.values
        if self.levels:
            return groups.code_shares(values, len(self.levels) + 1)
        codes = np.searchsorted(self.edges, values) + (values == self.edges[0])
        return groups.code_shares(np.where(self.is_known, codes, np.nan), len(self.edges) + 1)

    def in_words(self, groups: Groups) -> list[str]:
        """For each cluster and then the whole: its commonest levels' shares, or its median."""
        if not self.levels:
            medians, means = groups.medians(self.values), groups.means(self.values)
            pairs = zip(map(self.show, medians), map(self.show, means), strict=True)
            return [f"median {median}, mean {mean}" for median, mean in pairs]
        lines = []
        for own in self.shares(groups)[:, :-1]:
            shown = np.sort(np.argsort(-own, kind="stable")[:_SAID_LEVELS])
            said = [f"{self.levels[i]} {own[i]:.0%}" for i in shown if own[i] or len(own) == 2]
            lines.append(", ".join(said) if own.any() else "no values")
        return lines


def profiled_columns(rows: Encoded) -> list[ProfiledColumn]:
    """The clustered columns that can be described, in the table's order, with all their levels."""
    columns, parts = [], rows.columns.parts
    for name in sorted(parts, key=lambda name: rows.table.find(parts[name].column)):
        source, kind, place = parts[name]
        kind, values = kind.for_profile(rows.X[:, place])
        raw = RawColumn(rows.table, rows.table.find(source), ReadOptions())
        if (full := kind.in_full(raw, values)) is not kind:
            values = np.where(np.isnan(values), np.nan, full.encode(raw)[:, 0])
        columns.append(ProfiledColumn(name, values, full))
    return columns


def described_columns(rows: Encoded) -> list[ProfiledColumn]:
    """Those that are shown for each cluster, and not clustered."""
    columns = []
    for source, own in rows.described.items():
        for place, (name, part) in enumerate(rows.columns.described[source].parts(source).items()):
            kind, values = part.for_profile(own[:, place])
            columns.append(ProfiledColumn(name, values, kind))
    return columns


def typical_values(columns: list[ProfiledColumn], groups: Groups) -> dict[str, Any]:
    """For each column and cluster: a median, a share, or the commonest level."""
    return {column.name: column.kind.typical(column.values, groups) for column in columns}
