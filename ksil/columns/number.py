"""Plain numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ksil.columns.category import Category
from ksil.columns.flag import Flag
from ksil.columns.identifiers import counts_rows, looks_like_id, only_rises, words_of
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.parsing import parse_numbers
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.columns.statistics import extremes
from ksil.tables.table import ReadOptions, UserTable

_DATE_NAME = re.compile(r"\b(date|datum|timestamp|created|updated)\b")
# A spreadsheet counts days from 1900. These are 1968 to 2050, and 1990 to 2034.
_ANY_DAYS, _RECENT_DAYS, _DECADE = (25_000, 55_000), (32_874, 49_310), 3653
# As shares of a value: some dozens of a double's last bit, and some of a single's.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 2.0**-46, 2.0**-20


@dataclass(frozen=True)
class Number(ColumnKind):
    """A measure, as people type it: with any decimal mark, thousands marks and a unit."""

    key = "number"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.why_not_numbers is None

    def why_useless(self, column: RawColumn, values: np.ndarray) -> Reason | None:
        if super().why_useless(column, values) or _differs_only_by_rounding(values[:, 0]):
            return Reason.CONSTANT
        if counts_rows(values[:, 0], column.may_be_index):
            return Reason.ROW_NUMBERS
        if looks_like_id(column.name, values[:, 0]):
            return Reason.IDS
        is_dated = _DATE_NAME.search(words_of(column.name)) and not column.wants_dates
        return Reason.DATES if is_dated and _is_a_recent_decade(values) else None

    def warnings(self, column: RawColumn, values: np.ndarray) -> list[str]:
        found = []
        if only_rises(values[:, 0]):
            found.append("rises with every row, as an id would. If it is one, --drop it.")
        if _lies_within(values, *_ANY_DAYS) and not column.wants_dates:
            found.append("may hold a spreadsheet's dates as numbers. If so, --drop it.")
        if _may_be_rounded_whole(values[:, 0]):
            found.append("may be a sum of rounded shares, which says nothing. If so, --drop it.")
        return [f"Warning: column '{column.name}' is used, but {doubt}" for doubt in found]

    @classmethod
    def encode_all(
        cls, table: UserTable, options: ReadOptions, columns: Mapping[int, tuple[Self, RawColumn]]
    ) -> list[np.ndarray]:
        # Together, since one column can tell what the marks in another mean.
        return [values[:, None] for values in parse_numbers(table, options, list(columns))]

    def for_profile(self, values: np.ndarray) -> tuple[ColumnKind, np.ndarray]:
        # The median of two codes would hide how they are mixed.
        codes = _two_codes(values) if _two_codes(values[:100]) is not None else None
        if codes is not None and set(codes) <= {0, 1}:
            return Flag(words=("0", "1")), values
        if codes is None or len(codes) < 2:
            return self, values
        places = np.where(np.isnan(values), np.nan, values == codes[1])
        return Category(tuple(f"{code:.0f}" for code in codes)), places

    def save(self) -> Coding:
        return {}  # A model file lists only the columns that are not numbers.


def _two_codes(values: np.ndarray) -> list[float] | None:
    """The different values, if they are whole numbers and at most two."""
    found = np.unique(values[~np.isnan(values)])
    return found.tolist() if len(found) <= 2 and (found % 1 == 0).all() else None


def _differs_only_by_rounding(values: np.ndarray) -> bool:
    """Whether the values differ in their last bits alone, as sums of shares do."""
    for low, high in extremes(values):
        spread = high / 2 - low / 2
        if spread > _SINGLE_ROUNDING * abs(high):
            return False
    known = values[~np.isnan(values)]
    if (known % 1 == 0).all():  # Those are exact.
        return False
    return bool(spread <= _DOUBLE_ROUNDING * abs(high) or _came_from_singles(np.unique(known)))


def _came_from_singles(distinct: np.ndarray) -> bool:
    """Whether each is a 32-bit float, as it is or in the fewest digits that tell it apart."""
    with np.errstate(over="ignore"):
        singles = distinct[:100].astype(np.float32)
    return bool(
        ((singles == distinct[:100]) | (singles.astype(str).astype(float) == distinct[:100])).all()
    )


def _may_be_rounded_whole(values: np.ndarray) -> bool:
    """Whether the values are 1 or 100, give or take a few units of their last digit."""
    for whole in (1, 100):
        if _lies_within(values, 0.96 * whole, 1.04 * whole):
            known = values[~np.isnan(values)]
            n_steps = len(np.unique(known.round(9)))
            return n_steps <= 9 and bool(np.isclose(np.median(known), whole))
    return False


def _lies_within(values: np.ndarray, low: float, high: float) -> bool:
    return not values.flat[0] <= low and bool(low < np.nanmin(values) <= np.nanmax(values) < high)


def _is_a_recent_decade(values: np.ndarray) -> bool:
    return _lies_within(values, *_RECENT_DAYS) and np.nanmax(values) - np.nanmin(values) < _DECADE
