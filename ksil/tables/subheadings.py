"""Finds the rows under a header that go on describing the columns: units, wordings, rules.

Such a row has no number of its own, and its cells are plainly unlike their columns'.
"""

import re
from collections import Counter
from typing import Any

import pandas as pd

from ksil.tables.header import Row, as_name, filled
from ksil.tables.numerals import is_blank, is_missing, is_number

_MOST_ROWS, _SAMPLE_ROWS, _ROWS_A_LEVEL = 4, 200, 4
_HEADING = re.compile(r"\s*([-=:+]{2,}|(Open-Ended )?Response)\s*")
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
# What speaks for a subheading. New levels alone never do, since a first row may well be odd.
_WORD, _NEW_LEVEL, _MOST_FOR_LEVELS, _NO_KEY, _ENOUGH = 2, 1, 2, 1, 3


def find_subheadings(body: pd.DataFrame, header: Row, missing: tuple[str, ...]) -> dict[int, str]:
    """By row number, what each is. Where files were joined, they and the header come again."""
    if len(body) < 3:
        return {}
    rows = body.iloc[:_SAMPLE_ROWS].to_numpy(object).tolist()
    rows = rows[: next((i for i, row in enumerate(rows) if i and _is_same(row, header)), None)]
    count = 0
    while count < min(_MOST_ROWS, len(rows) - 2) and _is_subheading(rows[count:], header, missing):
        count += 1
    found = dict.fromkeys(body.index[:count], "a part of the header, such as units or questions")
    if len(filled(header)) > 1 or any(map(is_number, rows[-1])):
        for heading in (header, *rows[:count]):
            found = dict.fromkeys(_copies(body, heading), "the header again") | found
    return found


def completed(names: list[str], below: Row) -> list[str]:
    """Names for a question's columns, where only the first has one and `below` has the options."""
    result, question = [], ""
    for name, after, cell in zip(names, [*names[1:], "end"], below, strict=True):
        question = name.strip() or question
        is_option = not (name.strip() and after.strip()) and not is_blank(cell)
        is_option = is_option and not _HEADING.fullmatch(str(cell))
        result.append(f"{question} {as_name(cell).strip()}".strip() if is_option else name)
    is_shared = any(new and not old.strip() for new, old in zip(result, names, strict=True))
    return result if is_shared else names


def _is_same(row: Row, other: Row) -> bool:
    return filled(row) == filled(other)


def _copies(body: pd.DataFrame, heading: Row) -> list[int]:
    words = (i for i, cell in enumerate(heading) if not is_missing(cell) and not _is_figure(cell))
    if (position := next(words, None)) is None:
        return []
    alike = body[(body[position] == heading[position]).fillna(False).to_numpy(bool)]
    rows = zip(alike.index, alike.to_numpy(object).tolist(), strict=True)
    return [number for number, row in rows if _is_same(row, heading)]


def _is_figure(cell: Any) -> bool:
    """A number or a date, even a garbled one such as <0.1."""
    if not isinstance(cell, str) or is_number(cell) or _SHEET_ERROR.fullmatch(cell):
        return True
    return sum(map(str.isdigit, cell)) > sum(map(str.isalpha, cell))


def _is_subheading(rows: list[Row], header: Row, missing: tuple[str, ...]) -> bool:
    """Whether the first of these rows is one."""
    n_words = n_levels = n_usual = n_others = 0
    lacks_key = False
    for name, cell, *below in zip(header, *rows, strict=True):
        column = [other for other in below if not is_missing(other, missing)]
        counts, some = Counter(map(str, column)), column[-20:]
        has_figures = 2 * sum(map(_is_figure, some)) > len(some)
        if is_missing(cell, missing):
            lacks_key |= has_figures and len(counts) == len(below)
        elif str(cell) in counts and len(counts) == 1:  # It tells nothing, as over its own ticks.
            n_others += 1
        elif has_figures and is_number(cell):
            return False
        elif str(cell) in counts or (has_figures and _is_figure(cell) and "^" not in str(cell)):
            n_usual += 1  # A power such as 10^3/L is a unit.
        elif has_figures or cell == name or _HEADING.fullmatch(str(cell)):
            n_words += 1
        elif 0 < _ROWS_A_LEVEL * len(counts) <= len(column):
            n_levels += 1
        else:
            n_others += 1
    if n_words and not (n_levels or n_usual or n_others) and len(filled(header)) > 1:
        return True  # It has nothing else, as a row of units has not.
    for_levels = min(_NEW_LEVEL * n_levels, _MOST_FOR_LEVELS)
    return _WORD * (n_words - n_usual) + for_levels + _NO_KEY * lacks_key >= _ENOUGH
