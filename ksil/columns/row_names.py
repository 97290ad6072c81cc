"""Finds the column by which a reader knows a row: its id or its name."""

from collections.abc import Collection

from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.tables.table import ReadOptions, UserTable

_NAMING = (Reason.IDS, Reason.PADDED_IDS, Reason.TEXT, Reason.MIXED)
_LONGEST_NAME = 60  # Characters.


def naming_column(table: UserTable, left_out: dict[int, Reason]) -> int | None:
    """The first column that is not clustered, and has a different short value in each row."""
    for position, reason in sorted(left_out.items()):
        column = RawColumn(table, position, ReadOptions())
        is_naming = reason in (*_NAMING, Reason.ROW_NUMBERS) or column.why_not_numbers in _NAMING
        is_named = bool(table.header[position].strip()) or column.is_text
        if is_naming and is_named and _are_short(column.sample) and column.is_unique:
            return position
    return None


def _are_short(cells: Collection[object]) -> bool:
    return all(len(str(cell)) <= _LONGEST_NAME for cell in cells)
