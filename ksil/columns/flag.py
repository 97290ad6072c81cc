"""Yes or no."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.raw import RawColumn
from ksil.columns.statistics import by_cluster
from ksil.preprocessing.scaling import ColumnRole

_ANSWERS = {
    **dict.fromkeys(["true", "t", "yes", "y", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"], 1),
    **dict.fromkeys(["false", "f", "no", "n", "nein", "nee", "non", "não", "falsch", "faux"], 0),
    **dict.fromkeys(["1", "x", "✓", "✔"], 1),
    "0": 0,
}
_TICKS = {"x", "✓", "✔", "yes", "y", "ja", "oui"}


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
