"""Rules that give most rows their cluster, in words and in SQL."""

import math
from typing import Any, NamedTuple, Self

from ksil.columns.kind import ColumnKind

Kinds = dict[str, ColumnKind]


class Condition(NamedTuple):
    """What one column must hold: one of some levels, or else a value in a range."""

    column: str  # As the model knows it.
    header: str  # As the table spells it.
    levels: tuple[int, ...] = ()
    cells: tuple[str, ...] = ()  # The levels' spellings, or the numbers that mark a gap.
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
        column = f"t.{identifier(self.header)}"
        if self.levels:
            value, texts = kind.compared(column, list(self.cells))
            test = f"{value} {'NOT IN' if self.takes_gaps else 'IN'} ({_literals(texts)})"
        else:
            for marker in self.cells:
                column = f"NULLIF({column}, {_literals([float(marker)])})"
            if self.least >= self.below:
                return f"{column} IS NULL"
            tests = [f"{column} {sign} {_literals([bound])}" for sign, bound in self._bounds(kind)]
            test = " AND ".join(tests) or f"{column} IS NOT NULL"
        return f"({test} OR {column} IS NULL)" if self.takes_gaps else test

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
    new_column: str  # "cluster", unless the table has one already.

    def words(self, cluster: int, kinds: Kinds) -> str:
        """A cluster's rule, or nothing if no leaf is its own."""
        ways = [
            " and ".join(each.words(kinds[each.column]) for each in conditions) or "any row"
            for own, conditions in self.leaves
            if own == cluster
        ]
        return "; or ".join(ways)

    def lines(self, kinds: Kinds) -> list[Rule]:
        """One for each cluster that has a leaf or held-out rows."""
        ruled, scores = {c for c, _ in self.leaves}, zip(self.precisions, self.recalls, strict=True)
        return [
            Rule(cluster, self.words(cluster, kinds), precision, recall)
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

    def sql(self, table: tuple[str, ...], kinds: Kinds) -> str:
        """No comment holds any of the user's text."""
        lines = [
            "SELECT t.*,",
            f"  -- {self.verdict}",
            "  -- They take numbers and dates to be stored as such, and gaps as NULL.",
            "  CASE",
        ]
        for cluster, conditions in sorted(self.leaves, key=lambda leaf: leaf[0]):
            tests = [each.sql(kinds[each.column]) for each in conditions] or ["1 = 1"]
            lines.append("    WHEN " + "\n      AND ".join(tests) + f" THEN {cluster}")
        lines += [f"  END AS {identifier(self.new_column)}"]
        return "\n".join([*lines, f"FROM {'.'.join(map(identifier, table))} AS t"])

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
            "new_column": self.new_column,
        }

    @classmethod
    def restore(cls, saved: dict[str, Any]) -> Self:
        leaves = [(int(cluster), list(map(_restored, own))) for cluster, own in saved["leaves"]]
        scores = (list(map(float, saved[key])) for key in ("precisions", "recalls"))
        rest = float(saved["agreement"]), int(saved["n_held_out"]), str(saved["new_column"])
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


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _plain(value: str | float) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def _literals(values: list[Any]) -> str:
    quoted = ("'" + v.replace("'", "''") + "'" if isinstance(v, str) else _plain(v) for v in values)
    return ", ".join(quoted)
