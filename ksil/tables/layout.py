"""Finds the table in a grid of cells: past titles and empty rows, and short of totals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.tables.numerals import is_missing, is_number, parse
from ksil.tables.table import ReadOptions, UserTable

HEAD_ROWS = 200
_TOTAL = re.compile(r"\s*(grand |sub)?(totals?|sum):?\s*", re.IGNORECASE)
Row = list[Any]


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else is_missing(cell)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def _is_remark(row: Row) -> bool:
    """A comment or a code fence. A header may also start with #, but then it has more cells."""
    return len(_filled(row)) == 1 and str(row[0]).startswith(("# ", "```"))


def _numeric_columns(rows: list[Row]) -> list[int]:
    body = rows[len(rows) // 2 :][:30]
    columns = []
    for position in range(len(rows[0])):
        cells = [row[position] for row in body if not is_missing(row[position])]
        if 2 * sum(map(is_number, cells)) > len(cells):
            columns.append(position)
    return columns


def _looks_like_data(row: Row, numeric: list[int]) -> bool:
    cells = [row[position] for position in numeric]
    numbers = sum(map(is_number, cells))
    words = sum(not is_missing(cell) for cell in cells) - numbers
    return numbers > words and 2 * len(_filled(row)) >= len(numeric)


def _has_numbers_for_names(rows: list[Row], numeric: list[int]) -> bool:
    """Whether the first row counts up, as years or column numbers do, unlike the rows below."""

    def counts_up(row: Row) -> bool:
        found = [parse(row[position], ".") for position in numeric]
        values = np.array([item[0] for item in found if item])
        steps = np.diff(values)
        is_years = len(values) > 1 and 1900 <= values[0] <= values[-1] <= 2100 and (steps > 0).all()
        return bool(
            (values % 1 == 0).all()
            and (is_years or (len(values) > 1 and values[0] in (0, 1) and (steps == 1).all()))
        )

    return counts_up(rows[0]) and not any(map(counts_up, rows[1:]))


def find_header(rows: list[Row]) -> tuple[int | None, int]:
    """The header's position among these non-empty rows, or None, and where the body starts."""
    numeric = _numeric_columns(rows)
    start = next((i for i, row in enumerate(rows) if _looks_like_data(row, numeric)), None)
    if start is None:  # A table of texts, which is taken to have a header.
        widest = max(len(_filled(row)) for row in rows)
        full = (i for i, row in enumerate(rows) if 2 * len(_filled(row)) > widest)
        header = next(i for i in full if not _is_remark(rows[i]))
        return header, header + 1

    def names_in(i: int) -> int:
        return len({str(rows[i][p]) for p in numeric if not is_missing(rows[i][p])}) + len(
            _filled(rows[i])
        )

    width = max(len(_filled(row)) for row in rows[start:])
    above = [
        i for i in range(start) if 2 * len(_filled(rows[i])) > width and not _is_remark(rows[i])
    ]
    above = [i for i in above if not all(is_missing(rows[i][p]) for p in numeric)]
    if above:
        header = max(above, key=names_in)
        return header, header + 1
    if _has_numbers_for_names(rows[start:], numeric):
        return start, start + 1
    while start and 2 * len(_filled(rows[start - 1])) > width and not _is_remark(rows[start - 1]):
        start -= 1  # A first row whose numbers are all missing.
    return None, start


def to_table(grid: pd.DataFrame, options: ReadOptions) -> UserTable:
    """`grid` has no empty rows, and each row's number in the file as its index."""
    if len(grid) and str(grid.iat[-1, 0]).startswith("```"):
        grid = grid.iloc[:-1]
    if grid.empty:
        raise DataError("The file is empty.")
    head = grid.iloc[:HEAD_ROWS].to_numpy(object).tolist()
    if options.header_row is None:
        header, start = find_header(head)
    elif options.header_row == 0:
        header, start = None, 0
    elif options.header_row in grid.index[:HEAD_ROWS]:
        header = grid.index.get_loc(options.header_row)
        start = header + 1
    else:
        raise DataError(f"--header-row {options.header_row} is an empty row, or too far down.")

    names = [""] * grid.shape[1] if header is None else list(map(_as_name, head[header]))
    body = grid.iloc[start:]
    if body.empty:
        raise DataError("The file has a header but no data rows.")
    kept = [i for i, name in enumerate(names) if name.strip() or not all(map(is_blank, body[i]))]
    if header is not None:
        _check_widths(body, names, kept)
    table = UserTable([names[i] for i in kept], body[kept].set_axis(range(len(kept)), axis=1))
    if header is None:
        table.header = table.names
        table.notes.append(
            "No header was found, so columns are named by number (see --header-row)."
        )
    if above := start - (header is not None):
        table.notes.append(f"The {above} row(s) above the table are left out (see --header-row).")
    _pass_over_non_data(table, header is not None)
    return table


def _as_name(cell: Any) -> str:
    return "" if is_blank(cell) else str(cell)


def _check_widths(body: pd.DataFrame, names: list[str], kept: list[int]) -> None:
    """Refuse stray cells to the right of the header: their row's other cells may have shifted."""
    last_named = max((i for i, name in enumerate(names) if name.strip()), default=len(names))
    for position in (i for i in kept if i > last_named):
        rows = body.index[~body[position].map(is_blank).astype(bool)]
        if (
            position == last_named + 1 == kept[-1]
            and len(rows) == len(body)
            and body[0].is_unique
            and names[0].strip()
        ):
            names.insert(0, names.pop(position))  # R writes no name for its column of row names.
            return
        raise DataError(
            f"Row {rows[0]} has a cell in column {position + 1}, but the header ends at column "
            f"{last_named + 1}. Quote cells that hold the separator, or name that column."
        )


def _pass_over_non_data(table: UserTable, has_header: bool) -> None:
    """Mark a row of units under the header, and totals and footnotes under the data."""
    cells = table.cells
    head = cells.iloc[:HEAD_ROWS].to_numpy(object).tolist()
    numeric = _numeric_columns(head)
    if len(cells) < 3 or not numeric:
        return

    def pass_over(position: int, kind: str) -> None:
        table.passed_over.append(cells.index[position])
        table.notes.append(f"Row {cells.index[position]} looks like {kind}: it gets no cluster.")

    units = [head[0][position] for position in numeric]
    has_units = any(cell == "-" or not is_missing(cell) for cell in units)
    is_alone = len(_filled(units)) == len(_filled(head[0])) and (
        len(numeric) > 1 or len(head[0]) > 1
    )
    if has_header and has_units and is_alone and not any(map(is_number, units)):
        pass_over(0, "units")
    for position in range(-1, -min(len(cells) - 1, 6), -1):
        filled = _filled(cells.iloc[position].tolist())
        if _TOTAL.fullmatch(str(filled[0])):
            pass_over(position, "a total")
        elif (
            len(filled) == 1
            and len(table.header) > 2
            and " " in str(filled[0]).strip()
            and not is_number(filled[0])
        ):
            pass_over(position, "a footnote")
        else:
            break
