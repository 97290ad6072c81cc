"""Columns of a few levels: categories, and categories in an order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ksil.columns.groups import Groups
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.raw import RawColumn, Reason, folded
from ksil.columns.scales import (
    NO_ANSWERS,
    declared_order,
    degrees,
    is_no_answer,
    labelled_numbers,
    scale_of,
)
from ksil.columns.sql_cells import UNREADABLE, Cell, literals
from ksil.errors import DataError
from ksil.preprocessing.scaling import ColumnRole
from ksil.tables.table import listed

MOST_LEVELS = 30
_MOST_ASKED_LEVELS, _MOST_DESCRIBED_LEVELS = 1000, 300
_LONGEST_LEVEL = 60  # Characters, on average. Longer texts are prose, even if they repeat.
_LONGEST_CODE = 3


@dataclass(frozen=True)
class Category(ColumnKind):
    """Texts that repeat. A cell becomes its level's number, and rarer levels share the next one."""

    key = "category"
    noun = "categories"
    learns_levels = True

    levels: tuple[str, ...]  # The commonest first, and equally common ones by name.
    has_rare: bool = False  # The fitted rows had further levels.
    spellings: tuple[str, ...] = ()  # Of the levels, in the fitted rows, where not by case alone.

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.is_text

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        """Most cells must be repeats, or only some if the column is known to be a category."""
        is_declared = column.why_not_numbers is Reason.CATEGORIES
        counts = _levels_of(column, is_declared)
        if column.is_asked or is_declared:
            is_category = len(counts) < counts.total()
        else:
            is_prose = sum(map(len, counts)) > _LONGEST_LEVEL * len(counts)
            is_category = 2 * len(counts) <= counts.total() and not is_prose
        if not is_category:
            return None
        common = _commonest(counts, column, is_declared)
        return cls(tuple(common), len(common) < len(counts))._spelled_as(column)

    def _spelled_as(self, column: RawColumn) -> Self:
        keys, usual = set(map(folded, self.levels)), set(map(str.lower, self.levels))
        written = sorted({str(cell).strip() for cell in column.distinct.cells})
        others = (word for word in written if word.lower() not in usual and folded(word) in keys)
        return replace(self, spellings=tuple(others))

    def why_useless(self, column: RawColumn, values: np.ndarray) -> Reason | None:
        return super().why_useless(column, values) if self.levels else Reason.MANY_LEVELS

    def notes(self, column: RawColumn) -> list[str]:
        gaps: list[str] = []
        kept: list[str] = []
        spellings = defaultdict(set)
        for cell, key, place in zip(*column.distinct[1:], self._places(column), strict=True):
            word = str(cell).strip()
            if place < len(self.levels):
                spellings[place].add(word)
            if key is None and isinstance(cell, str) and _is_undeclared_word(word, column):
                (gaps if np.isnan(place) else kept).append(word)
        found = []
        if gaps:
            found.append(
                f"{gaps[0]!r} is read as a missing value. "
                f"If it is a level, set --not-missing {gaps[0]!r}."
            )
        if kept and not column.options.not_missing:
            found.append(
                f"{kept[0]!r} is read as a level. If it marks a gap, set --missing {kept[0]!r}."
            )
        if merged := [own for own in spellings.values() if len(own) > 1]:
            found.append(f"{listed(sorted(map(repr, merged[0])), 4)} are read as one level.")
        return [f"Column '{column.name}': {note}" for note in found]

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False, n_levels=len(self.levels))

    def encode(self, column: RawColumn) -> np.ndarray:
        return self._places(column)[column.distinct.codes, None]

    def _places(self, column: RawColumn) -> np.ndarray:
        """For each distinct cell: its level's number, the next one for any other, or NaN."""
        exact = {level: i for i, level in enumerate(self.levels)}
        loose = {folded(level): i for level, i in reversed(exact.items())}
        is_meant = _is_meant(column)
        keys = level_keys(column, lambda key: key in loose or (self.has_rare and is_meant(key)))
        return np.array(
            [
                np.nan if key is None else exact.get(str(cell).strip(), loose.get(key, len(exact)))
                for cell, key in zip(column.distinct.cells, keys, strict=True)
            ],
            float,
        )

    def in_sql(self, cell: Cell) -> str:
        cases = (f"WHEN {self.has_level(cell, [i])} THEN {i}" for i in range(len(self.levels)))
        return f"CASE {' '.join(cases)} {self._otherwise(cell)} END"

    def _otherwise(self, cell: Cell) -> str:
        return f"WHEN {cell.is_gap(but=['none', 'nil'])} THEN NULL ELSE {len(self.levels)}"

    def has_level(self, cell: Cell, levels: Sequence[int]) -> str:
        words, keys = [self.levels[i] for i in levels], list(map(folded, self.levels))
        if len(set(keys)) < len(keys):
            return f"{cell.text} IN ({literals(words)})"
        words += [word for word in self.spellings if keys.index(folded(word)) in levels]
        return cell.is_one_of(words + [f"{word}.0" for word in words if word.isdecimal()])

    @property
    def unseen_code(self) -> float:
        return np.nan if self.has_rare else len(self.levels)

    def in_full(self, column: RawColumn, values: np.ndarray) -> ColumnKind:
        """A level that is rare in the table can be common in one cluster."""
        if not self.has_rare:
            return self
        codes, cells, _ = column.distinct
        counts = np.bincount(codes[values == len(self.levels)])
        rare = sorted((-counts[i], str(cells[i]).strip()) for i in np.flatnonzero(counts))
        further = dict.fromkeys(name for _, name in rare[:_MOST_DESCRIBED_LEVELS])
        return type(self)((*self.levels, *further), True)

    @property
    def level_names(self) -> tuple[str, ...]:
        return self.levels

    def typical(self, values: np.ndarray, groups: Groups) -> list[str | None]:
        shares = groups.code_shares(values, len(self.levels) + 1)[:-1, :-1]
        return [
            f"{self.levels[own.argmax()]} ({own.max():.0%})" if own.any() else None
            for own in shares
        ]

    def trait(self, name: str, level: int | None, is_high: bool) -> str:
        assert level is not None
        return f"{name} {self.levels[level]}"

    def save(self) -> Coding:
        own = {"levels": self.levels, "has_rare": self.has_rare, "spellings": self.spellings}
        return super().save() | own

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        levels = tuple(coding["levels"])
        has_rare = bool(coding.get("has_rare", len(levels) >= MOST_LEVELS))
        return cls(levels, has_rare, tuple(coding.get("spellings", ())))


def _levels_of(column: RawColumn, is_exact: bool) -> Counter[str]:
    """How many rows have each level, by its first spelling.

    Letter case and words for a gap are passed over, unless that would leave only one level.
    """

    def counted(is_exact: bool, is_level: Callable[[str], bool]) -> Counter[str]:
        codes, cells, _ = column.distinct
        groups = defaultdict(list)
        for cell, key, n in zip(
            cells, level_keys(column, is_level), np.bincount(codes), strict=True
        ):
            if key is not None:
                groups[str(cell).strip() if is_exact else key].append((str(cell).strip(), int(n)))
        return Counter({min(own)[0]: sum(n for _, n in own) for own in groups.values()})

    is_meant = _is_meant(column)
    for reading in ((is_exact, is_meant), (True, is_meant), (True, _is_written)):
        if len(counts := counted(*reading)) > 1:
            break
    return counts


def level_keys(column: RawColumn, is_level: Callable[[str], bool]) -> list[str | None]:
    """The distinct cells' keys, where a word such as NA is no gap if `is_level` says so."""
    keys = list(column.distinct.keys)
    for i, cell in enumerate(column.distinct.cells):
        is_word = keys[i] is None and isinstance(cell, str) and cell.strip()
        if is_word and cell.strip() not in column.options.missing and is_level(folded(cell)):
            keys[i] = folded(cell)
    return keys


def _is_meant(column: RawColumn) -> Callable[[str], bool]:
    """Tells the words for a gap that are levels here.

    Where a format has gaps of its own, NA is meant. So it is beside EU and AS, and - beside +.
    """
    kept, (_, cells, keys) = set(map(folded, column.options.not_missing)), column.distinct
    shapes = Counter(_code_shape(cell) for cell, key in zip(cells, keys, strict=True) if key)
    for cell in (cell for cell, key in zip(cells, keys, strict=True) if key is None):
        if (shape := _code_shape(cell)) and 2 * shapes[shape] > shapes.total():
            kept.add(folded(cell))
    return lambda key: key in kept or (column.table.has_own_gaps and _could_name(key))


def _code_shape(cell: Any) -> str:
    """The same for codes of as many capitals, and for all signs. Nothing for any other cell."""
    text = cell.strip() if isinstance(cell, str) else ""
    if text.isalpha() and text.isupper() and len(text) <= _LONGEST_CODE:
        return "A" * len(text)
    return "+" if text and not text.strip("+-−/±") else ""


def _is_written(key: str) -> bool:
    """Whether a word for a gap was put there by a person, and not by `astype(str)`."""
    return key not in ("nan", "<na>")


def _could_name(key: str) -> bool:
    return _is_written(key) and any(map(str.isalpha, key))


def _is_undeclared_word(word: str, column: RawColumn) -> bool:
    return _could_name(folded(word)) and word not in column.options.missing


def _commonest(counts: Counter[str], column: RawColumn, is_exact: bool) -> list[str]:
    """The levels that stay apart. Equally common ones all stay or all go, whatever their names."""
    ranked = sorted(counts.items(), key=lambda i: (-i[1], i[0] if is_exact else folded(i[0]), i[0]))
    cut = ranked[MOST_LEVELS][1] if len(ranked) > MOST_LEVELS else 0
    common = [key for key, count in ranked if count > cut]
    if common or not column.is_asked:
        return common
    common = [key for key, count in ranked if count == cut]
    if len(common) > _MOST_ASKED_LEVELS:
        raise DataError(
            f"Column '{column.name}' has {len(common):,} equally common levels, too many to "
            "cluster on. Group them, or leave the column out."
        )
    return common


@dataclass(frozen=True)
class Ordered(Category):
    """A cell becomes its rank among the `levels`, which is then scaled like a number."""

    key = "ordered"
    noun = "ordered categories"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return bool(column.order or (declared_order(column) and not labelled_numbers(column)))

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        declared = tuple(each for each in declared_order(column) if not is_no_answer(folded(each)))
        return cls(column.order or declared)._spelled_as(column)

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False)

    def _places(self, column: RawColumn) -> np.ndarray:
        places = super()._places(column)
        for i in np.flatnonzero(places == len(self.levels)):
            word = str(column.distinct.cells[i])
            places[i] = np.nan if is_no_answer(folded(word)) else self._rank_of_unseen(word)
        return places

    def _rank_of_unseen(self, level: str) -> int:
        return len(self.levels)

    def _otherwise(self, cell: Cell) -> str:
        is_gap = replace(cell, missing=(*cell.missing, *NO_ANSWERS)).is_gap()
        return f"WHEN {is_gap} THEN NULL ELSE {UNREADABLE}"

    def encode(self, column: RawColumn) -> np.ndarray:
        ranks = super().encode(column)
        levels = listed(list(self.levels), 10)
        column.refuse(ranks[:, 0] == len(self.levels), f"one of its ordered levels ({levels})")
        return ranks

    def options(self, name: str) -> dict[str, Any]:
        return super().options(name) | {"order": [(name, self.levels)]}

    @property
    def unseen_code(self) -> float:
        return np.nan

    @property
    def level_sets(self) -> list[set[int]]:
        return [set(range(rank, len(self.levels))) for rank in range(1, len(self.levels))]


@dataclass(frozen=True)
class Scale(Ordered):
    """Answers such as "Strongly disagree" to "Strongly agree", which their words put in order."""

    key = "scale"
    noun = "answer scales"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.is_text and bool(_scale_in(column))

    @classmethod
    def fit(cls, column: RawColumn) -> Self:
        return cls(_scale_in(column))._spelled_as(column)

    def _rank_of_unseen(self, level: str) -> int:
        """A step that nobody had chosen counts as the nearest that someone had."""
        if not (places := degrees([*self.levels, level])):
            return len(self.levels)
        return int(np.argmin([abs(places[own] - places[level]) for own in self.levels]))

    def options(self, name: str) -> dict[str, Any]:
        return ColumnKind.options(self, name)


def _scale_in(column: RawColumn) -> tuple[str, ...]:
    if len(column.level_counts) > MOST_LEVELS:
        return ()
    levels = _levels_of(column, is_exact=False)
    return scale_of([level for level in levels if not is_no_answer(folded(level))])
