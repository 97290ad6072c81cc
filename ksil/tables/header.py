"""Finds the row that names a table's columns, or several, whose upper ones name groups of columns.

A group's name is in a merged cell. In a text file it is followed by empty cells, as a spreadsheet
saves it, or is repeated, as pandas writes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ksil.tables.numerals import is_blank, is_missing, is_number, parse
from ksil.tables.table import UserTable

Row = list[Any]


class Merge(NamedTuple):
    """A sheet's merged cell, which holds its value in the top left corner alone."""

    rows: range  # By their numbers in the file.
    columns: range


def filled_down(body: pd.DataFrame, merges: Sequence[Merge]) -> pd.DataFrame:
    """Each row of a merged cell gets its value, unless that cell starts above `body`."""
    tall = [
        (rows, columns[0])
        for rows, columns in merges
        if len(rows) > 1 and rows[0] in body.index and columns[0] in body.columns
    ]
    if not tall:
        return body
    cells, numbers = body.to_numpy(object, copy=True), body.index.to_numpy()
    for rows, column in tall:
        top, end = numbers.searchsorted([rows.start, rows.stop])
        cells[top:end, column] = cells[top, column]
    return pd.DataFrame(cells, body.index, dtype=object)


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


class GroupedHeader(NamedTuple):
    names: list[str]
    rows: range  # Their positions.
    lowest: int  # That of the row under the groups.


@dataclass
class GroupedTable(UserTable):
    """A model may know its columns by the names of one row alone, and finds them by those too."""

    single_names: list[list[str]] = field(default_factory=list)

    def find(self, wanted: str, by_number: bool = True) -> int:
        # What a user types may be a number, and must not be ambiguous, as "sales" would be.
        if not by_number and wanted not in self.names:
            for names in self.single_names:
                if wanted in names:
                    return names.index(wanted)
        return super().find(wanted, by_number)


class _Label(NamedTuple):
    text: str
    columns: range
    is_marked: bool  # Its width is that of a merge or a repetition, and no guess.


def find_grouped_header(
    rows: list[Row], numbers: Sequence[int], single: tuple[int | None, int], merges: Sequence[Merge]
) -> GroupedHeader | None:
    """`numbers` are those of the rows in the file, and `single` is what `find_header` gave."""
    header, start = single
    widths = {(m.rows[0], m.columns[0]): len(m.columns) for m in merges if len(m.columns) > 1}
    for lowest in range(min(start + 2, len(rows) - 2), max(start - 3, 0), -1):
        names, top = _texts(rows[lowest]), lowest
        index_names = _index_names(rows, lowest)
        while top and numbers[top - 1] + 1 == numbers[top]:
            merged = {at: width for (row, at), width in widths.items() if row == numbers[top - 1]}
            labels = _labels(_texts(rows[top - 1]), names, merged)
            if not _are_groups(labels, names, bool(index_names)):
                break
            if top == lowest and not _holds_names(rows[lowest:], labels, bool(index_names)):
                break
            names, top = _joined(labels, names), top - 1
        span = range(top, lowest + 1 + bool(index_names))
        if top < lowest and (top <= start if header is None else header in span):
            return GroupedHeader(index_names + names[len(index_names) :], span, lowest)
    return None


def _texts(row: Row) -> list[str]:
    return [as_name(cell).strip() for cell in row]


def _labels(upper: list[str], below: list[str], merged: dict[int, int]) -> list[_Label]:
    labels: list[_Label] = []
    for text, run in groupby(range(len(upper)), upper.__getitem__):
        places = list(run)
        if not text:
            continue
        start, end = places[0], min(places[-1] + merged.get(places[-1], 1), len(upper))
        is_marked = end - start > 1
        while not (merged or is_marked) and end < len(upper) and below[start] and below[end]:
            if upper[end]:
                break
            end += 1
        labels.append(_Label(text, range(start, end), is_marked))
    return labels


def _joined(labels: list[_Label], below: list[str]) -> list[str]:
    above = {column: label.text for label in labels for column in label.columns}
    return [f"{above.get(column, '')} {name}".strip() for column, name in enumerate(below)]


def _groups(labels: list[_Label], below: list[str]) -> list[_Label]:
    return [label for label in labels if len({below[column] for column in label.columns}) > 1]


def _are_groups(labels: list[_Label], below: list[str], has_index_names: bool) -> bool:
    """Whether these labels belong to the names below, as a title or a line of remarks does not."""
    first = next((i for i, name in enumerate(below) if name), 0)
    is_title = len(labels) == 1 and labels[0].columns[0] == 0
    if not labels or is_title or any(label.text.endswith(":") for label in labels):
        return False
    if has_index_names and first and labels[0].columns[0] == first:
        return True
    if not (groups := _groups(labels, below)):
        return False
    named = [i for i, name in enumerate(below) if name]
    joined = _joined(labels, below)
    if has_index_names or len({joined[i] for i in named}) > len({below[i] for i in named}):
        return True
    others = [label for label in labels if label not in groups]
    if any(below[label.columns[0]] for label in others):  # As in "Exported, today".
        return sum(group.is_marked for group in groups) > len(others) - (len(groups) > 1)
    return len(labels) > 1 or groups[0].is_marked or is_number(groups[0].text)


def _holds_names(rows: list[Row], labels: list[_Label], has_index_names: bool) -> bool:
    """Whether the first of these rows names the columns of the groups above it, and is no data."""
    numeric = numeric_columns(rows)
    cells = [rows[0][i] for i in numeric if not is_missing(rows[0][i])]
    if cells and not any(map(is_number, cells)):
        return True
    groups = _groups(labels, _texts(rows[0]))
    if has_index_names and (any(group.is_marked for group in groups) or labels[0].columns[0]):
        return True
    if not groups or any(is_number(group.text) for group in groups):
        return False

    def repeats(row: Row) -> bool:
        parts = [tuple(str(row[i]) for i in group.columns) for group in groups]
        return len(parts) > 1 and len(set(parts)) == 1 and len(set(parts[0])) == len(parts[0])

    if repeats(rows[0]) and not any(map(repeats, rows[1:])):
        return True
    grouped = [[i for i in group.columns if i in numeric] for group in groups]
    return all(len(columns) > 1 and has_numbers_for_names(rows, columns) for columns in grouped)


def _index_names(rows: list[Row], lowest: int) -> list[str]:
    """pandas gives these a row of their own, under the names of the columns."""
    names = _texts(filled(rows[lowest + 1]))
    count, lower = len(names), _texts(rows[lowest])
    is_in_front = names == _texts(rows[lowest + 1][:count]) and all(
        lower[count : count + 1] or [""]
    )
    if not is_in_front or any(is_number(name) or is_missing(name) for name in names):
        return []
    if not any(lower[:count]):
        return names
    # One cell may name the level of the columns. But a row of data may lack its values, too.
    is_alone = all(filled(row[count:]) for row in rows[lowest + 2 :])
    return names if is_alone and len(filled(lower[:count])) == 1 else []
