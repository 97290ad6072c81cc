"""Reads a table's columns as numbers, under the decimal mark that the whole table points to."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.tables.numerals import (
    decimal_evidence,
    has_status,
    is_missing,
    may_be_thousands,
    parse,
    parse_column,
)
from ksil.tables.table import ReadOptions, UserTable

_SAMPLE_CELLS = 300


def sample_of(column: pd.Series, options: ReadOptions) -> list[Any]:
    """Cells that have a value, from all over the column."""

    def present(cells: pd.Series) -> list[Any]:
        if cells.dtype.kind in "fiu":  # Quickly, for there may be thousands of such columns.
            values = cells.to_numpy(np.float64, na_value=np.nan)
            return values[~np.isnan(values)].tolist()
        return [cell for cell in cells.tolist() if not is_missing(cell, options.missing)]

    return (
        present(column.iloc[:: 1 + len(column) // _SAMPLE_CELLS]) or present(column)[:_SAMPLE_CELLS]
    )


def parse_numbers(table: UserTable, options: ReadOptions, positions: list[int]) -> list[np.ndarray]:
    samples = {
        i: []
        if pd.api.types.is_numeric_dtype(table.cells[i])
        else sample_of(table.column(i), options)
        for i in positions
    }
    evidence = {position: decimal_evidence(sample) for position, sample in samples.items()}
    overall = sum(evidence.values(), Counter())
    known = options.decimal or _sure_mark(overall)
    table.decimal = known or ("," if table.separator == ";" and overall["either ,"] else None)
    columns = []
    for position in positions:
        column, name = table.column(position), table.names[position]
        mark = options.decimal or _sure_mark(evidence[position]) or table.decimal
        values, is_bad = parse_column(column, mark or ".", options.missing)
        if samples[position] and not known:
            _refuse_ambiguous(table, position, mark)
        elif mark and not options.decimal and not evidence[position][mark]:
            _doubt_decimals(table, position, samples[position], mark)
        if is_bad.any():
            _refuse_cell(table, position, is_bad, mark or ".")
        if marked := next(filter(has_status, samples[position]), None):
            table.notes.append(
                f"Column '{name}': marks such as that in {marked!r} are passed over."
            )
        columns.append(values)
        table.numbers[position] = values
    return columns


def _sure_mark(evidence: Counter[str]) -> str | None:
    return max(".,", key=evidence.__getitem__) if evidence["."] or evidence[","] else None


def _doubt_decimals(table: UserTable, position: int, sample: list[Any], mark: str) -> None:
    """Warn where only other columns say that a mark is for decimals, and this one leaves doubt."""
    if may_be_thousands(sample, mark):
        cell = next(cell for cell in sample if mark in str(cell))
        table.notes.append(
            f"Warning: the '{mark}' in {cell!r} is read as a decimal mark, as in other columns, "
            f"but in column '{table.names[position]}' it may mark thousands. "
            "If so, write the numbers without it."
        )


def _refuse_cell(table: UserTable, position: int, is_bad: np.ndarray, mark: str) -> None:
    column = table.column(position)
    cell = column.iloc[is_bad.argmax()]
    where = (
        f"{table.place(column.index[is_bad.argmax()], table.names[position])}: {str(cell)[:40]!r}"
    )
    more = f" {is_bad.sum() - 1:,} more cell(s) in it cannot be used." if is_bad.sum() > 1 else ""
    if parse(cell, mark):
        usual = next(other for other in column[~is_bad] if parse(other, mark))
        raise DataError(
            f"{where} may be in another unit or magnitude than {str(usual)[:40]!r}.{more} "
            "Write the column in one unit, or leave it out with --drop."
        )
    raise DataError(
        f"{where} is not a finite number.{more} "
        "Correct it, name it with --missing, or leave the column out with --drop."
    )


def _refuse_ambiguous(table: UserTable, position: int, likely: str | None) -> None:
    """Refuse a mark that may be for thousands, when nothing in the file says what it is for."""
    texts = table.column(position).astype("string")
    for mark, word in ((",", "comma"), (".", "point")):
        marked = texts[texts.str.contains(mark, regex=False, na=False)]
        if marked.empty:
            continue
        is_usual = mark == (likely or ".")
        some = [
            *marked.iloc[:_SAMPLE_CELLS],
            *texts.drop(marked.index).dropna().iloc[:_SAMPLE_CELLS],
        ]
        if is_usual and (decimal_evidence(some)[mark] or not may_be_thousands(some, mark)):
            continue
        for row, cell in marked.items():
            if decimal_evidence([cell])[f"either {mark}"]:
                raise DataError(
                    f"{table.place(row, table.names[position])}: the {word} in {cell!r} is "
                    "ambiguous, as it may mark decimals or thousands. "
                    f"If it means {cell.replace(mark, '').strip()}, "
                    f"set --decimal '{'.,'.replace(mark, '')}', or else --decimal '{mark}'."
                )
