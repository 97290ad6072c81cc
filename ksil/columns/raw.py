"""A column as it was written, with what the kinds look at in order to recognise it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.columns.identifiers import is_named_as_id
from ksil.columns.parsing import sample_of
from ksil.columns.reasons import Reason
from ksil.errors import DataError
from ksil.tables.numerals import is_missing, is_number
from ksil.tables.options import ReadOptions

CLOCK = re.compile(r"\s*\d+:\d\d(:\d\d([.,]\d+)?)?\s*")
_DATE = re.compile(
    r"\s*(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?![\d.])|\d{1,2}[- ][A-Z][a-z]{2,8}[- ,]+\d{2,4}\b"
    r"|[A-Z][a-z]{2,8} \d{1,2}, \d{4}\b)([ T,]+\d{1,2}:\d\d.{0,20})?\s*"
)


class Distinct(NamedTuple):
    """A column's different cells. A key is the same for each spelling, and None for a gap."""

    codes: np.ndarray  # For each row, its place among the `cells`.
    cells: list[Any]
    keys: list[str | None]


@dataclass
class RawColumn:
    """`is_asked` says that the user wants this column clustered, whatever its name suggests."""

    name: str
    cells: pd.Series
    options: ReadOptions
    is_asked: bool = False
    wants_dates: bool = False
    may_be_index: bool = False  # It comes first, under no name.

    @cached_property
    def sample(self) -> list[Any]:
        """Some hundreds of the cells that have a value."""
        return sample_of(self.cells, self.options)

    @cached_property
    def distinct(self) -> Distinct:
        try:
            codes, found = pd.factorize(self.cells, use_na_sentinel=False)
        except (TypeError, pa.ArrowException):  # Lists and objects have no hash.
            texts = [None if is_missing(cell) else str(cell) for cell in self.cells.tolist()]
            codes, found = pd.factorize(pd.Series(texts, dtype=object), use_na_sentinel=False)
        cells = found.tolist()
        return Distinct(codes, cells, [level_key(cell, self.options.missing) for cell in cells])

    @cached_property
    def level_counts(self) -> Counter[str]:
        """How many rows have each key."""
        codes, _, keys = self.distinct
        counts: Counter[str] = Counter()
        for key, count in zip(keys, np.bincount(codes, minlength=len(keys)).tolist(), strict=True):
            if key is not None:
                counts[key] += count
        return counts

    @property
    def is_text(self) -> bool:
        """Whether it holds words or objects, and not numbers, dates or ids."""
        return self.why_not_numbers in (Reason.TEXT, Reason.MIXED, Reason.CATEGORIES)

    @cached_property
    def why_not_numbers(self) -> Reason | None:
        """Why the column is left out unless a kind takes it. None for plain numbers."""
        name, sample, dtype = "" if self.is_asked else self.name, self.sample, self.cells.dtype
        if not sample:
            return Reason.EMPTY
        is_marks = re.fullmatch(r"misfit(_\d+)?", name) and not is_number(sample[0])
        if is_marks or re.fullmatch(r"(cluster|silhouette|cluster_name)(_\d+)?", name):
            return Reason.RESULT
        is_dictionary = pa.types.is_dictionary(getattr(dtype, "pyarrow_dtype", pa.null()))
        if is_dictionary or isinstance(dtype, pd.CategoricalDtype):
            return Reason.CATEGORIES
        is_named = is_named_as_id(name) and len(set(map(str, sample))) > 2  # has_phone is a flag.
        if dtype.kind in "fiu":
            is_id = is_named and all(cell >= 0 and cell % 1 == 0 for cell in sample)
            return Reason.IDS if is_id else None
        if 2 * sum(map(is_date, sample)) > len(sample):
            return Reason.DATES
        numbers = [cell for cell in sample if is_number(cell)]
        is_whole = all(re.fullmatch(r"\s*\d+([.,]0)?\s*", str(cell)) for cell in numbers)
        if is_named and is_whole:
            return Reason.IDS
        if 2 * len(numbers) < len(sample):
            return Reason.MIXED if numbers else Reason.TEXT
        is_padded = any(isinstance(c, str) and re.fullmatch(r"\s*0\d+\s*", c) for c in numbers)
        return Reason.PADDED_IDS if is_padded and is_whole else None

    def spread(self, values: Any, expected: str, gap: float = np.nan) -> np.ndarray:
        """From a value for each distinct cell to one for each row, shape (n, 1).

        NaN stands for a cell that is not what was `expected`, which is refused unless it is a gap.
        """
        codes, _, keys = self.distinct
        is_gap = np.array([key is None for key in keys])
        self.refuse((np.isnan(values) & ~is_gap)[codes], expected)
        return np.where(is_gap, gap, values)[codes, None]

    def refuse(self, is_bad: np.ndarray, expected: str) -> None:
        """Name the first bad cell, if there is one."""
        if is_bad.any():
            row, cell = self.cells.index[is_bad.argmax()], self.cells.iloc[is_bad.argmax()]
            raise DataError(
                f"Row {row}, column '{self.name}': {str(cell)[:40]!r} is not {expected}. "
                "Correct it, name it with --missing, or leave the column out with --drop."
            )


def level_key(cell: Any, missing: tuple[str, ...] = ()) -> str | None:
    """One text for all the ways in which a level may be written. "None" is often a level."""
    text = unicodedata.normalize("NFKC", " ".join(str(cell).split())).casefold()
    if is_missing(cell, missing) and not (isinstance(cell, str) and text in ("none", "nil")):
        return None
    return None if str(cell).strip() in missing else re.sub(r"(?<=\d)\.0$|(?<=\w)\.$", "", text)


def is_date(cell: Any) -> bool:
    """Whether a cell is a date, a time of day or a duration."""
    if isinstance(cell, str):
        return bool(_DATE.fullmatch(cell) or CLOCK.fullmatch(cell))
    return isinstance(cell, date | time | timedelta)
