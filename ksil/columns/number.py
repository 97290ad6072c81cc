"""Plain numbers, read under the decimal mark that the whole table points to."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ksil.columns.category import Category, Flag
from ksil.columns.identifiers import counts_rows, looks_like_id, only_rises, words_of
from ksil.columns.kind import ColumnKind, extremes
from ksil.columns.raw import SAMPLE_CELLS, RawColumn, Reason
from ksil.errors import DataError
from ksil.tables.numerals import (
    decimal_evidence,
    has_status,
    may_be_thousands,
    parse,
    parse_column,
)

_DATE_NAME = re.compile(r"\b(date|datum|timestamp|created|updated)\b")
# A spreadsheet counts days from 1900. These are 1968 to 2050, and 1990 to 2034.
_ANY_DAYS, _RECENT_DAYS, _DECADE = (25_000, 55_000), (32_874, 49_310), 3653
# As shares of a value: some dozens of a double's last bit, and some of a single's.
_DOUBLE_ROUNDING, _SINGLE_ROUNDING = 2.0**-46, 2.0**-20


@dataclass(frozen=True)
class Number(ColumnKind):
    """A measure, as people type it: with any decimal mark, thousands marks and a unit."""

    key = "number"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return column.why_not_numbers is None

    def why_useless(self, column: RawColumn, values: np.ndarray) -> Reason | None:
        if super().why_useless(column, values) or _differs_only_by_rounding(values[:, 0]):
            return Reason.CONSTANT
        if counts_rows(values[:, 0], column.may_be_index):
            return Reason.ROW_NUMBERS
        if looks_like_id(column.name, values[:, 0]):
            return Reason.IDS
        is_dated = _DATE_NAME.search(words_of(column.name)) and not column.wants_dates
        return Reason.DATES if is_dated and _is_a_recent_decade(values) else None

    def warnings(self, column: RawColumn, values: np.ndarray) -> list[str]:
        found = []
        if only_rises(values[:, 0]):
            found.append("rises with every row, as an id would. If it is one, --drop it.")
        if _lies_within(values, *_ANY_DAYS) and not column.wants_dates:
            found.append("may hold a spreadsheet's dates as numbers. If so, --drop it.")
        if _may_be_rounded_whole(values[:, 0]):
            found.append("may be a sum of rounded shares, which says nothing. If so, --drop it.")
        return [f"Warning: column '{column.name}' is used, but {doubt}" for doubt in found]

    @classmethod
    def encode_all(cls, columns: Sequence[tuple[Self, RawColumn]]) -> list[np.ndarray]:
        # Together, since one column can tell what the marks in another mean.
        return [values[:, None] for values in _parse_numbers([column for _, column in columns])]

    def for_profile(self, values: np.ndarray) -> tuple[ColumnKind, np.ndarray]:
        # The median of two codes would hide how they are mixed.
        codes = _two_codes(values) if _two_codes(values[:100]) is not None else None
        if codes is not None and set(codes) <= {0, 1}:
            return Flag(words=("0", "1")), values
        if codes is None or len(codes) < 2:
            return self, values
        places = np.where(np.isnan(values), np.nan, values == codes[1])
        return Category(tuple(f"{code:.0f}" for code in codes)), places


def _two_codes(values: np.ndarray) -> list[float] | None:
    """The different values, if they are whole numbers and at most two."""
    found = np.unique(values[~np.isnan(values)])
    return found.tolist() if len(found) <= 2 and (found % 1 == 0).all() else None


def _differs_only_by_rounding(values: np.ndarray) -> bool:
    """Whether the values differ in their last bits alone, as sums of shares do."""
    for low, high in extremes(values):
        spread = high / 2 - low / 2
        if spread > _SINGLE_ROUNDING * abs(high):
            return False
    known = values[~np.isnan(values)]
    if (known % 1 == 0).all():  # Those are exact.
        return False
    return bool(spread <= _DOUBLE_ROUNDING * abs(high) or _came_from_singles(np.unique(known)))


def _came_from_singles(distinct: np.ndarray) -> bool:
    """Whether each is a 32-bit float, as it is or in the fewest digits that tell it apart."""
    with np.errstate(over="ignore"):
        singles = distinct[:100].astype(np.float32)
    return bool(
        ((singles == distinct[:100]) | (singles.astype(str).astype(float) == distinct[:100])).all()
    )


def _may_be_rounded_whole(values: np.ndarray) -> bool:
    """Whether the values are 1 or 100, give or take a few units of their last digit."""
    for whole in (1, 100):
        if _lies_within(values, 0.96 * whole, 1.04 * whole):
            known = values[~np.isnan(values)]
            n_steps = len(np.unique(known.round(9)))
            return n_steps <= 9 and bool(np.isclose(np.median(known), whole))
    return False


def _lies_within(values: np.ndarray, low: float, high: float) -> bool:
    return not values.flat[0] <= low and bool(low < np.nanmin(values) <= np.nanmax(values) < high)


def _is_a_recent_decade(values: np.ndarray) -> bool:
    return _lies_within(values, *_RECENT_DAYS) and np.nanmax(values) - np.nanmin(values) < _DECADE


def _parse_numbers(columns: list[RawColumn]) -> list[np.ndarray]:
    """Columns of one table. Each is given its `numbers`, the table's `decimal`, and any `notes`."""
    table, options = columns[0].table, columns[0].options
    samples = [[] if pd.api.types.is_numeric_dtype(c.cells) else c.sample for c in columns]
    evidence = list(map(decimal_evidence, samples))
    overall = sum(evidence, Counter())
    known = options.decimal or _sure_mark(overall)
    usual = known or ("," if table.separator == ";" and overall["either ,"] else None)
    parsed = []
    for column, sample, own in zip(columns, samples, evidence, strict=True):
        mark = options.decimal or _sure_mark(own) or usual
        values, is_bad = parse_column(column.cells, mark or ".", options.missing)
        if sample and not known:
            _refuse_ambiguous(column, mark)
        elif mark and not options.decimal and not own[mark] and may_be_thousands(sample, mark):
            column.notes.append(_doubt(column, mark))
        if is_bad.any():
            _refuse_cell(column, is_bad, mark or ".")
        if marked := next(filter(has_status, sample), None):
            column.notes.append(
                f"Column '{column.name}': marks such as that in {marked!r} are passed over."
            )
        column.numbers, column.decimal = values, usual
        parsed.append(values)
    return parsed


def _sure_mark(evidence: Counter[str]) -> str | None:
    return max(".,", key=evidence.__getitem__) if evidence["."] or evidence[","] else None


def _doubt(column: RawColumn, mark: str) -> str:
    """Where only other columns say that a mark is for decimals, and this one leaves doubt."""
    cell = next(cell for cell in column.sample if mark in str(cell))
    return (
        f"Warning: the '{mark}' in {cell!r} is read as a decimal mark, as in other columns, "
        f"but in column '{column.name}' it may mark thousands. If so, write the numbers without it."
    )


def _refuse_cell(column: RawColumn, is_bad: np.ndarray, mark: str) -> None:
    row, cell = column.cells.index[is_bad.argmax()], column.cells.iloc[is_bad.argmax()]
    where = f"{column.table.place(row, column.name)}: {str(cell)[:40]!r}"
    more = f" {is_bad.sum() - 1:,} more cell(s) in it cannot be used." if is_bad.sum() > 1 else ""
    if parse(cell, mark):
        usual = next(other for other in column.cells[~is_bad] if parse(other, mark))
        raise DataError(
            f"{where} may be in another unit or magnitude than {str(usual)[:40]!r}.{more} "
            "Write the column in one unit, or leave it out with --drop."
        )
    raise DataError(
        f"{where} is not a finite number.{more} "
        "Correct it, name it with --missing, or leave the column out with --drop."
    )


def _refuse_ambiguous(column: RawColumn, likely: str | None) -> None:
    """Refuse a mark that may be for thousands, when nothing in the file says what it is for."""
    texts = column.cells.astype("string")
    for mark, word in ((",", "comma"), (".", "point")):
        marked = texts[texts.str.contains(mark, regex=False, na=False)]
        if marked.empty:
            continue
        is_usual = mark == (likely or ".")
        some = [
            *marked.iloc[:SAMPLE_CELLS],
            *texts.drop(marked.index).dropna().iloc[:SAMPLE_CELLS],
        ]
        if is_usual and (decimal_evidence(some)[mark] or not may_be_thousands(some, mark)):
            continue
        for row, cell in marked.items():
            if decimal_evidence([cell])[f"either {mark}"]:
                raise DataError(
                    f"{column.table.place(row, column.name)}: the {word} in {cell!r} is "
                    "ambiguous, as it may mark decimals or thousands. "
                    f"If it means {cell.replace(mark, '').strip()}, "
                    f"set --decimal '{'.,'.replace(mark, '')}', or else --decimal '{mark}'."
                )
