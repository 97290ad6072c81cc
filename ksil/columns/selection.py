"""Decides which columns are features, and turns them into numbers."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.columns import codings
from ksil.columns.codings import Coding
from ksil.columns.identifiers import counts_rows, is_named_as_id, looks_like_id, only_rises
from ksil.columns.parsing import parse_numbers, sample_of
from ksil.errors import DataError
from ksil.tables.numerals import is_number
from ksil.tables.table import ReadOptions, UserTable

_JOINED_ROWS = 4096
_DATE_NAME = re.compile(r"(?i)date|datum|day$|time|_(at|on)$|created|updated")


class Reason(StrEnum):
    """Why a column is left out, in the words that the user sees."""

    LABELS, DROPPED = "the labels", "dropped"
    NOT_ASKED, NOT_THE_TEXT = "not asked for", "not the text"
    EMPTY, CONSTANT, RESULT = "empty", "constant", "an earlier result"
    IDS, PADDED_IDS, ROW_NUMBERS = "ids", "ids with leading zeros", "row numbers"
    TEXT, MIXED, DATES, CATEGORIES = "text", "text, with some numbers", "dates", "categories"

    @property
    def names_a_row(self) -> bool:
        return self.name in ("LABELS", "IDS", "PADDED_IDS", "ROW_NUMBERS", "TEXT", "MIXED")


@dataclass
class Features:
    """`left_out` gives a reason for each other column. `X` has NaN for missing values.

    A column with one of the `codings` has its codes in `X`, and a list has a column for each item.
    """

    positions: list[int]
    X: np.ndarray
    left_out: dict[int, Reason]
    codings: dict[int, Coding] = field(default_factory=dict)


def choose_features(
    table: UserTable,
    options: ReadOptions,
    set_aside: dict[int, Reason],
    mixed: bool = False,
    dates: bool = False,
) -> Features:
    """Every numeric column that is not set aside, an id or constant.

    `mixed` adds categories, flags and lists of numbers. It also puts the columns in an order that
    their values decide, so that moving a column changes no rounding.
    """
    left_out, names, coded = dict(set_aside), table.names, {}
    for position in (i for i in range(len(names)) if i not in set_aside):
        column = table.column(position)
        sample = sample_of(column, options)
        reason = _why_not_numeric(names[position], column, sample)
        if names[position] in table.index_names and reason is None:
            reason = Reason.ROW_NUMBERS
        is_wanted = dates if reason is Reason.DATES else mixed
        if is_wanted and (coding := _coding(names[position], column, sample, reason, options)):
            coded[position] = coding
        elif reason:
            left_out[position] = reason
    blocks = _blocks(table, options, [i for i in range(len(names)) if i not in left_out], coded)
    for position, values in blocks.items():
        if position in coded:
            if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
                left_out[position] = Reason.CONSTANT
        elif reason := _why_not_informative(table, position, values[:, 0]):
            left_out[position] = reason
        elif _may_be_serial_dates(values) and not dates:
            if _DATE_NAME.search(names[position]):
                left_out[position] = Reason.DATES
            else:
                table.notes.append(
                    f"Warning: column '{names[position]}' is used, but may hold a "
                    "spreadsheet's dates as numbers. If so, --drop it."
                )
    positions = [position for position in blocks if position not in left_out]
    if not positions:
        reasons = "; ".join(f"{names[i]}: {why}" for i, why in list(left_out.items())[:8])
        raise DataError(f"No column can be clustered ({reasons}). For texts, set --text COLUMN.")
    if mixed:
        positions.sort(key=lambda position: _fingerprint(blocks[position]))
    X, kept = _joined([blocks[i] for i in positions]), coded.keys() - left_out.keys()
    return Features(positions, X, dict(sorted(left_out.items())), {i: coded[i] for i in kept})


def named_features(
    table: UserTable,
    options: ReadOptions,
    positions: list[int],
    coded: dict[int, Coding] | None = None,
) -> Features:
    """Those that are not `coded` must be numbers."""
    others = {i: Reason.NOT_ASKED for i in range(len(table.header)) if i not in positions}
    blocks = _blocks(table, options, positions, coded or {})
    return Features(positions, _joined(list(blocks.values())), others, coded or {})


def find_codings(table: UserTable, options: ReadOptions, positions: list[int]) -> dict[int, Coding]:
    """For columns that the user asks for, whatever their names suggest."""
    found = {}
    for position in positions:
        name, column = table.names[position], table.column(position)
        sample = sample_of(column, options)
        reason = _why_not_numeric("", column, sample)
        if coding := _coding(name, column, sample, reason, options, is_asked=True):
            found[position] = coding
    return found


def _coding(
    name: str,
    column: pd.Series,
    sample: list[Any],
    reason: Reason | None,
    options: ReadOptions,
    is_asked: bool = False,
) -> Coding | None:
    if reason is Reason.DATES:
        return codings.date_coding(column, name)
    if reason not in (Reason.TEXT, Reason.MIXED, Reason.CATEGORIES):
        return None
    widths = list(map(codings.list_width, sample))
    if 2 * np.count_nonzero(widths) > len(widths):
        return codings.list_coding(widths)
    return codings.level_coding(column, options.missing, is_asked or reason is Reason.CATEGORIES)


def _blocks(
    table: UserTable, options: ReadOptions, positions: list[int], coded: dict[int, Coding]
) -> dict[int, np.ndarray]:
    numeric = [position for position in positions if position not in coded]
    numbers = dict(zip(numeric, parse_numbers(table, options, numeric), strict=True))
    return {
        i: codings.encode(table.column(i), coded[i], table.names[i], options.missing)
        if i in coded
        else numbers[i][:, None]
        for i in positions
    }


def _fingerprint(block: np.ndarray) -> float:
    """A sum that weighs each row differently, since plain sums of flags often tie."""
    head = block[:100, 0]
    return float(np.nansum(head * np.sqrt(np.arange(2, len(head) + 2))))


def _joined(blocks: list[np.ndarray]) -> np.ndarray:
    """Side by side, a stretch of rows at a time, which keeps the scattered writes in the cache."""
    X = np.empty((len(blocks[0]), sum(block.shape[1] for block in blocks)))
    for start in range(0, len(X), _JOINED_ROWS):
        rows = slice(start, start + _JOINED_ROWS)
        np.concatenate([block[rows] for block in blocks], axis=1, out=X[rows])
    return X


def _why_not_numeric(name: str, column: pd.Series, sample: list[Any]) -> Reason | None:
    if not sample:
        return Reason.EMPTY
    is_marks = re.fullmatch(r"misfit(_\d+)?", name) and not is_number(sample[0])
    if is_marks or re.fullmatch(r"(cluster|silhouette|cluster_name)(_\d+)?", name):
        return Reason.RESULT
    is_dictionary = pa.types.is_dictionary(getattr(column.dtype, "pyarrow_dtype", pa.null()))
    if is_dictionary or isinstance(column.dtype, pd.CategoricalDtype):
        return Reason.CATEGORIES
    is_named = is_named_as_id(name) and len(set(map(str, sample))) > 2  # has_phone is a flag.
    if column.dtype.kind in "fiu":
        is_id = is_named and all(cell >= 0 and cell % 1 == 0 for cell in sample)
        return Reason.IDS if is_id else None
    if 2 * sum(map(codings.is_date, sample)) > len(sample):
        return Reason.DATES
    numbers = [cell for cell in sample if is_number(cell)]
    is_whole = all(re.fullmatch(r"\s*\d+([.,]0)?\s*", str(cell)) for cell in numbers)
    if is_named and is_whole:
        return Reason.IDS
    if 2 * len(numbers) < len(sample):
        return Reason.MIXED if numbers else Reason.TEXT
    is_padded = any(isinstance(cell, str) and re.fullmatch(r"\s*0\d+\s*", cell) for cell in numbers)
    return Reason.PADDED_IDS if is_padded and is_whole else None


def _why_not_informative(table: UserTable, position: int, values: np.ndarray) -> Reason | None:
    if not np.fmax.reduce(values) > np.fmin.reduce(values):
        return Reason.CONSTANT
    name = table.header[position].strip()
    if counts_rows(values, position == 0 and name in ("", "...1", "_c0")):
        return Reason.ROW_NUMBERS
    if looks_like_id(name, values):
        return Reason.IDS
    if only_rises(values):
        table.notes.append(
            f"Warning: column '{table.names[position]}' is used, but rises with every row, as an "
            "id would. If it is one, --drop it."
        )
    return None


def _may_be_serial_dates(values: np.ndarray) -> bool:
    """Spreadsheets count days from 1900. This is 1968 to 2050."""
    return bool(
        not values[0] <= 25_000 and np.nanmin(values) > 25_000 and np.nanmax(values) < 55_000
    )
