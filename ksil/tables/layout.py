"""Finds the table in a grid of cells: past titles and empty rows, and short of totals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.tables.non_data_rows import find_asides, footnotes
from ksil.tables.numerals import is_blank, is_missing, is_number, parse
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, listed

HEAD_ROWS = 200
Row = list[Any]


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
    """Whether the first row runs one way, as years or wavelengths do, unlike the rows below."""
    parsed = (
        [parse(row[i], ".") or parse(row[i], ",") or [np.nan] for i in numeric] for row in rows
    )
    values = np.array([[item[0] for item in row] for row in parsed])
    values = values[:, ~np.isnan(values[0])]
    if len(values) < 2 or not values.size:
        return False
    first, body, steps = values[0], values[1:], np.diff(values)
    runs_one_way: Any = (steps > 0).all(axis=1) | (steps < 0).all(axis=1)
    is_whole, count = (values % 1 == 0).all(axis=1), len(first)
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    is_outside, is_far = (
        (first < low) | (first > high),
        (first < 2 * low - high) | (first > 2 * high - low),
    )

    def only_first(is_so: np.ndarray) -> bool:
        return bool(is_so[0] and runs_one_way[0] and not (is_so & runs_one_way)[1:].any())

    is_years = is_whole & ((values >= 1800) & (values <= 2100)).all(axis=1)
    if count == 1:
        return only_first(is_years) and bool(is_outside[0])
    is_even = np.ptp(steps, axis=1) <= 0.05 * np.abs(steps).max(axis=1)
    return (
        only_first(is_years)
        or only_first(np.isin(values[:, 0], (0, 1)) & (steps == 1).all(axis=1))
        or (only_first(is_even) and (count > 3 or (count == 3 and is_outside.any())))
        or (only_first(runs_one_way) and count >= 8)
        or bool(runs_one_way[0] and is_far.all() and len(body) >= 5)
    )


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
    # An index has no name.
    named = [len(_filled(row)) + (is_blank(row[0]) and 0 in numeric) for row in rows[:start]]
    above = [i for i in range(start) if 2 * named[i] > width and not _is_remark(rows[i])]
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
    numeric = _numeric_columns(head[start:] or body.iloc[:HEAD_ROWS].to_numpy(object).tolist())
    asides = footnotes(body, numeric)
    if header is not None:
        _check_widths(body.iloc[: len(body) - len(asides)], names, kept)
        asides |= _under_the_header(body, head[header], numeric)
    table = UserTable([names[i] for i in kept], body[kept].set_axis(range(len(kept)), axis=1))
    if header is None:
        table.header = table.names
        table.notes.append(
            "No header was found, so columns are named by number (see --header-row)."
        )
    elif options.header_row is None and all(map(is_number, _filled(head[header]))):
        table.notes.append(
            f"Row {grid.index[header]} is taken for a header of numbers. If it is data, set "
            "--header-row 0."
        )
    if above := start - (header is not None):
        table.notes.append(f"The {above} row(s) above the table are left out (see --header-row).")
    if empty := body.index[-1] - body.index[0] + 1 - len(body):
        table.notes.append(f"{empty:,} empty row(s) have no values, and are left out.")
    asides |= find_asides(body.drop(list(asides)) if asides else body, numeric, options)
    table.passed_over = sorted(asides)
    for kind in dict.fromkeys(asides.values()):
        rows = [str(row) for row in table.passed_over if asides[row] == kind]
        table.notes.append(f"Row {listed(rows, 8)} looks like {kind}: it gets no cluster.")
    return table


def _as_name(cell: Any) -> str:
    return "" if is_blank(cell) else str(cell)


def _check_widths(body: pd.DataFrame, names: list[str], kept: list[int]) -> None:
    """Refuse stray cells to the right of the header: their row's other cells may have shifted."""
    last_named = max((i for i, name in enumerate(names) if name.strip()), default=len(names))
    for position in (i for i in kept if i > last_named):
        rows = body.index[~body[position].map(is_blank).astype(bool)]
        if not len(rows):
            continue
        if (
            position == last_named + 1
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


def _under_the_header(body: pd.DataFrame, header: Row, numeric: list[int]) -> dict[int, str]:
    """A rule or a row of units, and the header again where files were joined."""
    if len(body) < 3 or not numeric:
        return {}
    again = body[(body[numeric[0]] == header[numeric[0]]).fillna(False).to_numpy(bool)]
    is_named = not is_number(header[numeric[0]])
    found = {
        number: "the header again"
        for number, row in (again.iterrows() if is_named else ())
        if _filled(row.tolist()) == _filled(header)
    }
    first = body.iloc[0].tolist()
    if all(re.fullmatch(r"\s*[-=:+]{2,}\s*", str(cell)) for cell in _filled(first)):
        found[body.index[0]] = "a rule"
    units = [first[position] for position in numeric]
    has_units = any(cell == "-" or not is_missing(cell) for cell in units)
    is_alone = len(_filled(units)) == len(_filled(first)) and len(_filled(header)) > 1
    if has_units and is_alone and not any(map(is_number, units)):
        found.setdefault(body.index[0], "units")
    return found
