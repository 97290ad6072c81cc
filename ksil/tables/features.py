"""Decides which columns are features, and turns them into numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, time, timedelta
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.errors import DataError
from ksil.tables.numerals import decimal_evidence, is_missing, is_number, parse_column
from ksil.tables.table import ReadOptions, UserTable

_SAMPLE_CELLS = 300
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|uuid|key|idx|zip|zipcode|postcode|phone)($|[\W_]))"
    r"|(?i:^(index|row|no\.?|nr\.?|#|unnamed: 0|__index_level_\d__)$)"
    r"|[a-z]I[Dd]$"
)
_DATE_NAME = re.compile(r"(?i)date|datum|day$|time|_(at|on)$|created|updated")
_DATE = re.compile(r"\s*\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}\b.*")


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
    """`left_out` gives a reason for each other column. `X` has NaN for missing values."""

    positions: list[int]
    X: np.ndarray
    left_out: dict[int, Reason]


def choose_features(
    table: UserTable, options: ReadOptions, set_aside: dict[int, Reason]
) -> Features:
    """Every numeric column that is not set aside, an id or constant."""
    left_out, names = dict(set_aside), table.names
    samples = {i: _sample(table.column(i), options) for i in range(len(names)) if i not in left_out}
    for position, sample in samples.items():
        if reason := _why_not_numeric(names[position], table.column(position), sample):
            left_out[position] = reason
    numeric = [position for position in samples if position not in left_out]
    columns = dict(zip(numeric, _parse(table, options, numeric), strict=True))
    for position, values in columns.items():
        if reason := _why_not_informative(values):
            left_out[position] = reason
        elif _may_be_serial_dates(values):
            if _DATE_NAME.search(names[position]):
                left_out[position] = Reason.DATES
            else:
                table.notes.append(
                    f"Warning: column '{names[position]}' is used, but may hold a "
                    "spreadsheet's dates as numbers. If so, --drop it."
                )
    positions = [position for position in numeric if position not in left_out]
    if not positions:
        reasons = "; ".join(f"{names[i]}: {why}" for i, why in list(left_out.items())[:8])
        raise DataError(f"No column can be clustered ({reasons}). For texts, set --text COLUMN.")
    return Features(
        positions, np.column_stack([columns[i] for i in positions]), dict(sorted(left_out.items()))
    )


def named_features(table: UserTable, options: ReadOptions, positions: list[int]) -> Features:
    others = {i: Reason.NOT_ASKED for i in range(len(table.header)) if i not in positions}
    return Features(positions, np.column_stack(_parse(table, options, positions)), others)


def _sample(column: pd.Series, options: ReadOptions) -> list[Any]:
    """Cells that have a value, from all over the column."""

    def present(cells: pd.Series) -> list[Any]:
        return [cell for cell in cells.tolist() if not is_missing(cell, options.missing)]

    return (
        present(column.iloc[:: 1 + len(column) // _SAMPLE_CELLS]) or present(column)[:_SAMPLE_CELLS]
    )


def _why_not_numeric(name: str, column: pd.Series, sample: list[Any]) -> Reason | None:
    if not sample:
        return Reason.EMPTY
    if re.fullmatch(r"(cluster|silhouette)(_\d+)?", name):
        return Reason.RESULT
    is_dictionary = pa.types.is_dictionary(getattr(column.dtype, "pyarrow_dtype", pa.null()))
    if is_dictionary or isinstance(column.dtype, pd.CategoricalDtype):
        return Reason.CATEGORIES
    numbers = sample if column.dtype.kind in "fiu" else [cell for cell in sample if is_number(cell)]
    is_whole = all(re.fullmatch(r"\s*\d+([.,]0)?\s*", str(cell)) for cell in numbers)
    if _ID_NAME.search(name) and is_whole:
        return Reason.IDS
    if 2 * len(numbers) < len(sample):
        is_date = isinstance(sample[0], date | time | timedelta) or _DATE.fullmatch(str(sample[0]))
        return Reason.DATES if is_date else Reason.MIXED if numbers else Reason.TEXT
    is_padded = any(isinstance(cell, str) and re.fullmatch(r"\s*0\d+\s*", cell) for cell in numbers)
    return Reason.PADDED_IDS if is_padded and is_whole else None


def _why_not_informative(values: np.ndarray) -> Reason | None:
    present = values[~np.isnan(values)]
    spread = np.ptp(present) if len(present) else 0
    if spread == 0:
        return Reason.CONSTANT
    # A few rows may count up by chance, but hardly in order, or in their dozens.
    if (
        spread == len(values) - 1 >= 4
        and (np.diff(present if len(values) < 30 else np.sort(present)) == 1).all()
    ):
        return Reason.ROW_NUMBERS
    return None


def _may_be_serial_dates(values: np.ndarray) -> bool:
    """Spreadsheets count days from 1900. This is 1968 to 2050."""
    return bool(np.nanmin(values) > 25_000 and np.nanmax(values) < 55_000)


def _parse(table: UserTable, options: ReadOptions, positions: list[int]) -> list[np.ndarray]:
    evidence = {}
    for position in positions:
        column = table.column(position)
        is_typed = pd.api.types.is_numeric_dtype(column)
        evidence[position] = decimal_evidence([] if is_typed else _sample(column, options))
    overall = sum(evidence.values(), Counter())
    table.decimal = options.decimal or _sure_mark(overall)
    if table.decimal is None and table.separator == ";" and overall["either ,"]:
        table.decimal = ","
    columns = []
    for position in positions:
        column, name = table.column(position), table.names[position]
        mark = options.decimal or _sure_mark(evidence[position]) or table.decimal
        values, is_bad = parse_column(column, mark or ".", options.missing)
        if mark is None and column.dtype.kind in "OU":
            _refuse_ambiguous(column, name)
        if is_bad.any():
            row, cell = column.index[is_bad.argmax()], column.iloc[is_bad.argmax()]
            more = f" {is_bad.sum() - 1:,} more cell(s) in it are like that." * bool(
                is_bad.sum() > 1
            )
            raise DataError(
                f"Row {row}, column '{name}': {str(cell)[:40]!r} is not a finite number.{more} "
                "Correct it, name it with --missing, or leave the column out with --drop."
            )
        columns.append(values)
        table.numbers[position] = values
    return columns


def _sure_mark(evidence: Counter[str]) -> str | None:
    return max(".,", key=evidence.__getitem__) if evidence["."] or evidence[","] else None


def _refuse_ambiguous(column: pd.Series, name: str) -> None:
    texts = column.astype("string")
    for row, cell in texts[texts.str.contains(",", regex=False, na=False)].items():
        if decimal_evidence([cell])["either ,"]:
            raise DataError(
                f"Row {row}, column '{name}': the comma in {cell!r} may mark decimals or "
                "thousands. Set --decimal , or --decimal ."
            )
