"""Finds the row that names a table's columns, if there is one."""

from typing import Any

import numpy as np

from ksil.tables.numerals import is_blank, is_missing, is_number, parse

Row = list[Any]


def filled(row: Row) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def as_name(cell: Any) -> str:
    return "" if is_blank(cell) else str(cell)


def _is_remark(row: Row) -> bool:
    """A comment or a code fence. A header may also start with #, but then it has more cells."""
    return len(filled(row)) == 1 and str(row[0]).startswith(("# ", "```"))


def numeric_columns(rows: list[Row]) -> list[int]:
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
    return numbers > words and 2 * len(filled(row)) >= len(numeric)


def has_numbers_for_names(rows: list[Row], numeric: list[int]) -> bool:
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
    numeric = numeric_columns(rows)
    start = next((i for i, row in enumerate(rows) if _looks_like_data(row, numeric)), None)
    if start is None:  # A table of texts, which is taken to have a header.
        widest = max(len(filled(row)) for row in rows)
        full = (i for i, row in enumerate(rows) if 2 * len(filled(row)) > widest)
        header = next(i for i in full if not _is_remark(rows[i]))
        return header, header + 1

    def names_in(i: int) -> int:
        return len({str(rows[i][p]) for p in numeric if not is_missing(rows[i][p])}) + len(
            filled(rows[i])
        )

    width = max(len(filled(row)) for row in rows[start:])
    # An index has no name.
    named = [len(filled(row)) + (is_blank(row[0]) and 0 in numeric) for row in rows[:start]]
    above = [i for i in range(start) if 2 * named[i] > width and not _is_remark(rows[i])]
    above = [i for i in above if not all(is_missing(rows[i][p]) for p in numeric)]
    if above:
        header = max(above, key=names_in)
        return header, header + 1
    if has_numbers_for_names(rows[start:], numeric):
        return start, start + 1
    while start and 2 * len(filled(rows[start - 1])) > width and not _is_remark(rows[start - 1]):
        start -= 1  # A first row whose numbers are all missing.
    return None, start
