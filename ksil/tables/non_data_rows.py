"""Finds the rows of a table that are not data: totals, footnotes and comments.

A mark or a name only raises the suspicion. A row that has values of its own is data.
"""

import re

import numpy as np
import pandas as pd

from ksil.tables.numerals import is_blank, is_missing, is_number
from ksil.tables.options import ReadOptions
from ksil.tables.table import listed
from ksil.tables.totals import EDGE_ROWS, find_totals, suspects

_FOOTNOTE = re.compile(r"\s*([*†©#]|[^\W\d][\w .]{1,24} ?[:：]\s*\S)")
_SOURCE = re.compile(r"(?i)\s*(sources?|notes?|quelle|fuente|fonte|bron) ?:")
_SAMPLE_ROWS, _PROSE_WORDS = 200, 4


def footnotes(body: pd.DataFrame, numeric: list[int]) -> dict[int, str]:
    """Text under the table. An unquoted comma may have cut it into cells."""
    found: dict[int, str] = {}
    if len(body) < 3 or not numeric:
        return found
    usual = _usual_rows(body)
    is_usual = _FOOTNOTE.match(str(body.iat[len(body) // 3, 0]))
    for position in range(-1, -min(len(body) - 1, 3 * EDGE_ROWS), -1):
        row = body.iloc[position].tolist()
        place, *rest = (i for i, cell in enumerate(row) if not is_blank(cell))
        text = str(row[place])
        is_marked = _FOOTNOTE.match(text) and " " in text and not is_usual
        is_sentence = not rest and len(text.split()) > (1 if body.shape[1] > 2 else 3)
        is_prose = np.median([len(str(cell).split()) for cell in usual[:, place]]) >= _PROSE_WORDS
        if _has_values(row, usual, numeric) or not (is_marked or (is_sentence and not is_prose)):
            break
        found[body.index[position]] = "a footnote"
    return found


def find_asides(body: pd.DataFrame, numeric: list[int], options: ReadOptions) -> dict[int, str]:
    """Comments among the rows, and totals."""
    if len(body) < 3 or not numeric:
        return {}
    marked, usual = _marked_as_comments(body), _usual_rows(body)
    found = {
        number: "a comment"
        for number, row in zip(marked.index, marked.to_numpy(object).tolist(), strict=True)
        if not _has_values(row, usual[~np.isin(usual[:, 0], row[:1])], numeric)
    }
    return found | find_totals(body.drop(list(found)) if found else body, numeric, options)


def doubts(body: pd.DataFrame, numeric: list[int]) -> list[str]:
    """Warnings of the rows that are kept as data, although their names suggest otherwise."""
    if len(body) < 3 or not numeric:
        return []
    notes = [
        f"Row {body.index[row]} is named '{name}', but its values do not show it to be a sum, mean "
        f"or median, so it gets a cluster. If it is not data, set --skip-row {body.index[row]}."
        for row, name in suspects(body).items()
    ]
    remarks = _marked_as_comments(body).index.tolist()
    if _SOURCE.match(str(body.iat[-1, 0])):
        remarks.append(body.index[-1])
    if remarks:
        notes.append(
            f"Row {listed(list(map(str, remarks)), 8)} starts like a comment or a footnote, but "
            f"has values, so it gets a cluster. If it is not data, set --skip-row {remarks[0]}."
        )
    return notes


def _usual_rows(body: pd.DataFrame) -> np.ndarray:
    """Some from the upper half, where no footnote is."""
    return body.iloc[: min(len(body) // 2, _SAMPLE_ROWS)].to_numpy(object)


def _marked_as_comments(body: pd.DataFrame) -> pd.DataFrame:
    first = body[0] if body[0].dtype != object else body[0].astype(str)
    marked = body[first.str.startswith("# ").fillna(False).to_numpy(bool)]
    return marked if 2 * len(marked) <= len(body) else marked.iloc[:0]


def _has_values(row: list[object], usual: np.ndarray, numeric: list[int]) -> bool:
    """Whether it has a number where others do, or one of its column's levels or marks of a gap."""
    for position, cell in enumerate(row):
        if is_blank(cell):
            continue
        column = usual[:, position].tolist()
        # A comma in a sentence is followed by a space, as in "Source: census, 2024".
        if str(cell).startswith(" ") and not any(str(other).startswith(" ") for other in column):
            continue
        if (is_number(cell) or is_missing(cell)) if position in numeric else cell in column:
            return True
    return False
