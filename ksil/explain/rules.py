"""Rules that give most rows their cluster."""

import math
from typing import Any, NamedTuple, Self

from ksil.columns.encoded import Columns
from ksil.columns.kind import ColumnKind
from ksil.columns.sql_cells import Cell, identifier


class Condition(NamedTuple):
    """What one column must hold: one of some levels, or else a value in a range."""

    column: str  # As the model knows it.
    header: str  # As the table spells it.
    levels: tuple[int, ...] = ()
    cells: tuple[str, ...] = ()  # The numbers that mark a gap.
    least: float = -math.inf
    below: float = math.inf
    takes_gaps: bool = False  # With levels, this turns the test round.
    has_gaps: bool = False  # In the fitted rows. If not, the words leave them out.

    def words(self, kind: ColumnKind) -> str:
        if self.levels:
            *names, last = (kind.level_names[level] for level in self.levels)
            choice = f"{', '.join(names)} or {last}" if names else last
            return f"{self.column} is {'not ' if self.takes_gaps else ''}{choice}"
        if self.least >= self.below:
            return f"{self.column} is missing"
        if not (bounds := self._bounds(kind)):
            return f"{self.column} is not missing"
        words = " and ".join(f"{self.column} {sign} {_plain(bound)}" for sign, bound in bounds)
        words = words.replace(">=", "≥")
        return f"({words}, or missing)" if self.takes_gaps and self.has_gaps else words

    def sql(self, kind: ColumnKind) -> str:
        cell = Cell(f"t.{identifier(self.header)}", self.cells, is_typed=True)
        if self.levels:
            return f"{'NOT ' if self.takes_gaps else ''}({kind.has_level(cell, self.levels)})"
        value = kind.compared(cell, 0)[0]
        if self.least >= self.below:
            return f"{value} IS NULL"
        ends = [(">=", self.least), ("<", self.below)]
        tests = [f" {sign} ".join(kind.compared(cell, x)) for sign, x in ends if math.isfinite(x)]
        test = " AND ".join(tests) or f"{value} IS NOT NULL"
        return f"({test} OR {value} IS NULL)" if self.takes_gaps else test

    def _bounds(self, kind: ColumnKind) -> list[tuple[str, str | float]]:
        ends = ((">=", self.least), ("<", self.below))
        return [(sign, kind.bound(end)) for sign, end in ends if math.isfinite(end)]


class Rule(NamedTuple):
    cluster: int
    rule: str
    precision: float
    recall: float


class RuleSet(NamedTuple):
    """The leaves of a decision tree, so each row meets just one. Held-out rows score them."""

    leaves: list[tuple[int, list[Condition]]]  # Each with its cluster.
    precisions: list[float]  # By the cluster's number.
    recalls: list[float]
    agreement: float
    n_held_out: int

    def words(self, cluster: int, columns: Columns) -> str:
        """A cluster's rule, or nothing if no leaf is its own."""
        ways = [
            " and ".join(c.words(columns.parts[c.column].kind) for c in conditions) or "any row"
            for own, conditions in self.leaves
            if own == cluster
        ]
        return "; or ".join(ways)

    def lines(self, columns: Columns) -> list[Rule]:
        """One for each cluster that has a leaf or held-out rows."""
        ruled, scores = {c for c, _ in self.leaves}, zip(self.precisions, self.recalls, strict=True)
        return [
            Rule(cluster, self.words(cluster, columns), precision, recall)
            for cluster, (precision, recall) in enumerate(scores)
            if cluster in ruled or not math.isnan(recall)
        ]

    @property
    def verdict(self) -> str:
        if not self.n_held_out:
            return "There are too few rows to test these rules."
        return (
            f"These rules agree with the clusters on {self.agreement:.1%} of {self.n_held_out:,} "
            "rows that they were not fitted to."
        )

    def sql(self, columns: Columns) -> str:
        """The cluster of a row of the table `t`."""
        cases = []
        for cluster, conditions in sorted(self.leaves, key=lambda leaf: leaf[0]):
            tests = [each.sql(columns.parts[each.column].kind) for each in conditions]
            cases.append(f"WHEN {' AND '.join(tests) or '1 = 1'} THEN {cluster}")
        return f"CASE {' '.join(cases)} END"

    def save(self) -> dict[str, Any]:
        """As strict JSON, which has no NaN and no infinity."""
        leaves = [
            [cluster, [dict(zip(_KEYS, map(_finite, each), strict=True)) for each in conditions]]
            for cluster, conditions in self.leaves
        ]
        return {
            "leaves": leaves,
            "precisions": list(map(_finite, self.precisions)),
            "recalls": list(map(_finite, self.recalls)),
            "agreement": _finite(self.agreement),
            "n_held_out": self.n_held_out,
        }

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Self:
        leaves = [(int(cluster), list(map(_restored, own))) for cluster, own in saved["leaves"]]
        scores = (list(map(float, saved[key])) for key in ("precisions", "recalls"))
        rest = float(saved["agreement"]), int(saved["n_held_out"])
        return cls(leaves, next(scores), next(scores), *rest)


_KEYS = ("column", "header", "levels", "cells", "least", "below", "takes_gaps", "has_gaps")


def _finite(value: Any) -> Any:
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _restored(saved: dict[str, Any]) -> Condition:
    column, header, levels, cells, least, below, takes_gaps, has_gaps = map(
        saved.__getitem__, _KEYS
    )
    sets = tuple(map(int, levels)), tuple(map(str, cells))
    return Condition(
        str(column), str(header), *sets, float(least), float(below), takes_gaps, has_gaps
    )


def _plain(value: str | float) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")
