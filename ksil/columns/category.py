"""Categories: a few levels, in no order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.raw import RawColumn, level_key
from ksil.columns.reasons import Reason
from ksil.columns.statistics import shares_of
from ksil.preprocessing.scaling import ColumnRole

MOST_LEVELS = 30
_LONGEST_LEVEL = 60  # Characters, on average. Longer texts are prose, even if they repeat.


@dataclass(frozen=True)
class Category(ColumnKind):
    """Texts that repeat. A cell becomes its level's number, and rarer levels share the next one."""

    key = "category"
    noun = "categories"

    levels: tuple[str, ...]  # The commonest first.

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.is_text

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        """Most cells must be repeats, or only some if the column is known to be a category."""
        counts = column.level_counts
        if column.is_asked or column.why_not_numbers is Reason.CATEGORIES:
            is_category = len(counts) < counts.total()
        else:
            is_prose = sum(map(len, counts)) > _LONGEST_LEVEL * len(counts)
            is_category = 2 * len(counts) <= counts.total() and not is_prose
        if not is_category:
            return None
        spellings: dict[str | None, str] = {}
        for cell, key in zip(column.distinct.cells, column.distinct.keys, strict=True):
            written = str(cell).strip()
            spellings[key] = min(spellings.get(key, written), written)
        common = sorted(counts, key=lambda key: (-counts[key], key))[:MOST_LEVELS]
        return cls(tuple(spellings[key] for key in common))

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False, n_levels=len(self.levels))

    def encode(self, column: RawColumn) -> np.ndarray:
        places = {level_key(level): i for i, level in enumerate(self.levels)}
        codes = [places.get(key, len(places)) for key in column.distinct.keys]
        return column.spread(np.array(codes, float), "a level")

    @property
    def unseen_code(self) -> float:
        # With the most levels, that number may also be a rare level's.
        return len(self.levels) if 0 < len(self.levels) < MOST_LEVELS else np.nan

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
        return super().save() | {"levels": list(self.levels)}

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        return cls(tuple(coding["levels"]))
