"""The kinds of column as plain mappings: `ksil.tables.codings`."""

import numpy as np
import pandas as pd

from ksil.columns.category import MOST_LEVELS, Category
from ksil.columns.date import Date
from ksil.columns.flag import Flag
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.number_list import NumberList, list_width
from ksil.columns.raw import RawColumn, is_date
from ksil.columns.reasons import Reason
from ksil.columns.registry import kind_of, restore
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

__all__ = [
    "MOST_LEVELS",
    "Coding",
    "date_coding",
    "encode",
    "is_date",
    "level_coding",
    "list_coding",
    "list_width",
    "width_of",
]


def _saved(kind: ColumnKind | None) -> Coding | None:
    return kind.save() if kind else None


def _raw(name: str, cells: pd.Series, missing: tuple[str, ...], is_asked: bool) -> RawColumn:
    return RawColumn(
        UserTable([name], cells.to_frame(0)), 0, ReadOptions(missing=missing), is_asked
    )


def width_of(coding: Coding | None) -> int:
    return coding.get("width", 1) if coding else 1


def list_coding(widths: list[int]) -> Coding | None:
    return _saved(NumberList.of_widths(widths))


def date_coding(column: pd.Series, name: str) -> Coding | None:
    return _saved(Date.fit(_raw(name, column, (), is_asked=True)))


def level_coding(column: pd.Series, missing: tuple[str, ...], is_known: bool) -> Coding | None:
    raw = _raw("", column, missing, is_asked=is_known)
    raw.why_not_numbers = Reason.TEXT
    return _saved(kind_of(raw, [Flag, Category]))


def encode(column: pd.Series, coding: Coding, name: str, missing: tuple[str, ...]) -> np.ndarray:
    return restore(coding).encode(_raw(name, column, missing, is_asked=False))
