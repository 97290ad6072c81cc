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
    parse_column,
)
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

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
            _refuse_ambiguous(column, name, mark)
        if any(map(has_status, samples[position])):
            cell = next(filter(has_status, samples[position]))
            table.notes.append(f"Column '{name}': marks such as that in {cell!r} are passed over.")
        if is_bad.any():
            row, cell = column.index[is_bad.argmax()], column.iloc[is_bad.argmax()]
            n_others = is_bad.sum() - 1
            more = f" {n_others:,} more cell(s) in it are like that." if n_others else ""
            raise DataError(
                f"Row {row}, column '{name}': {str(cell)[:40]!r} is not a finite number.{more} "
                "Correct it, name it with --missing, or leave the column out with --drop."
            )
        columns.append(values)
        table.numbers[position] = values
    return columns


def _sure_mark(evidence: Counter[str]) -> str | None:
    return max(".,", key=evidence.__getitem__) if evidence["."] or evidence[","] else None


def _refuse_ambiguous(column: pd.Series, name: str, likely: str | None) -> None:
    """Nothing in the file says for sure what its marks mean."""
    texts = column.astype("string")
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
                    f"Row {row}, column '{name}': the {word} in {cell!r} is ambiguous, as it may "
                    f"mark decimals or thousands. If it means {cell.replace(mark, '').strip()}, "
                    f"set --decimal '{'.,'.replace(mark, '')}', or else --decimal '{mark}'."
                )
