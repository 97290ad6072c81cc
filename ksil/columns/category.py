"""Columns of a few levels: categories, categories in an order, and yes or no."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.columns.kind import Coding, ColumnKind, by_cluster, shares_of
from ksil.columns.raw import RawColumn, Reason, folded
from ksil.errors import DataError
from ksil.preprocessing.scaling import ColumnRole
from ksil.tables.table import listed

MOST_LEVELS = 30
_MOST_ASKED_LEVELS, _MOST_DESCRIBED_LEVELS = 1000, 300
_LONGEST_LEVEL = 60  # Characters, on average. Longer texts are prose, even if they repeat.
_ANSWERS = {
    **dict.fromkeys(["true", "t", "yes", "y", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"], 1),
    **dict.fromkeys(["false", "f", "no", "n", "nein", "nee", "non", "não", "falsch", "faux"], 0),
    **dict.fromkeys(["1", "x", "✓", "✔"], 1),
    "0": 0,
}
_TICKS = {"x", "✓", "✔", "yes", "y", "ja", "oui"}


@dataclass(frozen=True)
class Category(ColumnKind):
    """Texts that repeat. A cell becomes its level's number, and rarer levels share the next one."""

    key = "category"
    noun = "categories"

    levels: tuple[str, ...]  # The commonest first, and equally common ones by name.
    has_rare: bool = False  # The fitted rows had further levels.

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.is_text

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        """Most cells must be repeats, or only some if the column is known to be a category."""
        codes, cells, _ = column.distinct
        is_declared = column.why_not_numbers is Reason.CATEGORIES
        counts: Counter[str] = Counter()
        spellings: dict[str, str] = {}
        keys = level_keys(column, _is_meant(column))
        for cell, key, count in zip(cells, keys, np.bincount(codes).tolist(), strict=True):
            if key is not None:
                written = str(cell).strip()
                key = written if is_declared else key
                counts[key] += count
                spellings[key] = min(spellings.get(key, written), written)
        if column.is_asked or is_declared:
            is_category = len(counts) < counts.total()
        else:
            is_prose = sum(map(len, counts)) > _LONGEST_LEVEL * len(counts)
            is_category = 2 * len(counts) <= counts.total() and not is_prose
        if not is_category:
            return None
        common = _commonest(counts, column)
        return cls(tuple(spellings[key] for key in common), len(common) < len(counts))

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

    def typical(self, values: np.ndarray, labels: np.ndarray, k: int) -> list[str | None]:
        is_known = ~np.isnan(values)
        shares = shares_of(values[is_known], len(self.levels) + 1, labels[is_known], k)[:k, :-1]
        return [
            f"{self.levels[own.argmax()]} ({own.max():.0%})" if own.any() else None
            for own in shares
        ]

    def trait(self, name: str, level: int | None, is_high: bool) -> str:
        assert level is not None
        return f"{name} {self.levels[level]}"

    def save(self) -> Coding:
        coding = super().save() | {"levels": list(self.levels)}
        is_implied = self.has_rare == (len(self.levels) >= MOST_LEVELS)
        return coding if is_implied else coding | {"has_rare": self.has_rare}

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        levels = tuple(coding["levels"])
        return cls(levels, bool(coding.get("has_rare", len(levels) >= MOST_LEVELS)))


def level_keys(column: RawColumn, is_level: Callable[[str], bool]) -> list[str | None]:
    """The distinct cells' keys, where a word such as NA is no gap if `is_level` says so."""
    keys = list(column.distinct.keys)
    for i, cell in enumerate(column.distinct.cells):
        is_word = keys[i] is None and isinstance(cell, str) and cell.strip()
        if is_word and cell.strip() not in column.options.missing and is_level(folded(cell)):
            keys[i] = folded(cell)
    return keys


def _is_meant(column: RawColumn) -> Callable[[str], bool]:
    """Tells the words for a gap that are levels here. Where a format has gaps, NA is meant."""
    kept = set(map(folded, column.options.not_missing))
    return lambda key: key in kept or (column.table.has_own_gaps and _could_name(key))


def _could_name(key: str) -> bool:
    """Whether a word for a gap could name something, unlike "?" or what `astype(str)` leaves."""
    return key not in ("nan", "<na>") and any(map(str.isalpha, key))


def _is_undeclared_word(word: str, column: RawColumn) -> bool:
    return _could_name(folded(word)) and word not in column.options.missing


def _commonest(counts: Counter[str], column: RawColumn) -> list[str]:
    """The levels that stay apart. Equally common ones all stay or all go, whatever their names."""
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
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
        return bool(column.order or _declared_order(column))

    @classmethod
    def fit(cls, column: RawColumn) -> Self:
        return cls(column.order or _declared_order(column))

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False)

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


def _declared_order(column: RawColumn) -> tuple[str, ...]:
    """The levels of an ordered `Categorical`, or of what Arrow and Parquet make of one."""
    dtype = column.cells.dtype
    is_ordered = getattr(getattr(dtype, "pyarrow_dtype", dtype), "ordered", False)
    if not is_ordered or column.why_not_numbers is not Reason.CATEGORIES:
        return ()
    if not isinstance(dtype, pd.CategoricalDtype):
        dtype = pa.array(column.cells).to_pandas().dtype
    levels = (str(level).strip() for level in dtype.categories)
    return tuple(level for level in levels if level not in column.options.missing)


@dataclass(frozen=True)
class Flag(ColumnKind):
    """Words for yes and no, or ticks with blanks for no. Yes is 1, and no is 0."""

    key = "flag"
    noun = "yes or no"

    blank_is_no: bool = False
    words: tuple[str, str] = ("no", "yes")  # As a profile shows them.

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        if not column.is_text:
            return False
        keys = column.level_counts.keys()
        has_both_answers = {_ANSWERS.get(key) for key in keys} == {0, 1}
        return _is_ticked(column) or (has_both_answers and bool(keys - {"0", "1"}))

    @classmethod
    def fit(cls, column: RawColumn) -> Self:
        return cls(blank_is_no=_is_ticked(column))

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False, is_flag=True)

    def encode(self, column: RawColumn) -> np.ndarray:
        answers = [_ANSWERS.get(str(key), np.nan) for key in column.distinct.keys]
        return column.spread(np.array(answers, float), self.noun, 0 if self.blank_is_no else np.nan)

    @property
    def level_names(self) -> tuple[str, ...]:
        return self.words

    def typical(self, values: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
        return by_cluster(values, "mean", labels, k)[:k]

    def trait(self, name: str, level: int | None, is_high: bool) -> str:
        return name if level else f"not {name}"

    @property
    def level_sets(self) -> list[set[int]]:
        return [{1}]

    def compared(self, column: str, cells: list[str]) -> tuple[str, list[str]]:
        # A database may have made booleans or numbers of the words.
        texts = {cell.strip().lower() for cell in cells} | {"true", "1"}
        return f"LOWER(TRIM(CAST({column} AS VARCHAR)))", sorted(texts)

    def save(self) -> Coding:
        return super().save() | ({"blank_is_no": True} if self.blank_is_no else {})

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        return cls(bool(coding.get("blank_is_no")))


def _is_ticked(column: RawColumn) -> bool:
    counts = column.level_counts
    return len(counts) == 1 and counts.keys() <= _TICKS and counts.total() < len(column.cells)
