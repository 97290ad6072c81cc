"""Plain numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ksil.columns.flag import Flag
from ksil.columns.identifiers import counts_rows, looks_like_id, only_rises
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.parsing import parse_numbers
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

_DATE_NAME = re.compile(r"(?i)date|datum|day$|time|_(at|on)$|created|updated")


@dataclass(frozen=True)
class Number(ColumnKind):
    """A measure, as people type it: with any decimal mark, thousands marks and a unit."""

    key = "number"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.why_not_numbers is None

    def why_useless(self, column: RawColumn, values: np.ndarray) -> Reason | None:
        if reason := super().why_useless(column, values):
            return reason
        if counts_rows(values[:, 0], column.may_be_index):
            return Reason.ROW_NUMBERS
        if looks_like_id(column.name, values[:, 0]):
            return Reason.IDS
        if (
            _may_be_serial_dates(values)
            and _DATE_NAME.search(column.name)
            and not column.wants_dates
        ):
            return Reason.DATES
        return None

    def warnings(self, column: RawColumn, values: np.ndarray) -> list[str]:
        found = []
        if only_rises(values[:, 0]):
            found.append("rises with every row, as an id would. If it is one, --drop it.")
        if _may_be_serial_dates(values) and not column.wants_dates:
            found.append("may hold a spreadsheet's dates as numbers. If so, --drop it.")
        return [f"Warning: column '{column.name}' is used, but {doubt}" for doubt in found]

    @classmethod
    def encode_all(
        cls, table: UserTable, options: ReadOptions, columns: Mapping[int, tuple[Self, RawColumn]]
    ) -> list[np.ndarray]:
        # Together, since one column can tell what the marks in another mean.
        return [values[:, None] for values in parse_numbers(table, options, list(columns))]

    def for_profile(self, values: np.ndarray) -> ColumnKind:
        if _is_zero_or_one(values[:100]) and _is_zero_or_one(values):
            return Flag(words=("0", "1"))
        return self

    def save(self) -> Coding:
        return {}  # A model file lists only the columns that are not numbers.


def _is_zero_or_one(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _may_be_serial_dates(values: np.ndarray) -> bool:
    """Spreadsheets count days from 1900. This is 1968 to 2050."""
    return bool(
        not values[0] <= 25_000 and np.nanmin(values) > 25_000 and np.nanmax(values) < 55_000
    )
