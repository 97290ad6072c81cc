"""Turns a text into a number only where the number gives all of the text back."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ksil.tables.numerals import is_missing

MOST_EXACT = 2**53  # Past this, floats skip whole numbers.
_SURE_DIGITS = 15
_PLAIN = r"^[-+]?[\d.,' ]+([eE][-+]?\d+)?$"
_CODE = r"^(\+[\d ]+$|[-+]?0\d)"  # A telephone number, or one with leading zeros.


def _keeps_digits(text: str, value: float) -> bool:
    """Whether the float has the text's digits, when it is printed with as many."""
    digits = re.sub(r"\D", "", text.lower().partition("e")[0]).strip("0")
    printed = f"{abs(value):.{max(len(digits) - 1, 0)}e}".partition("e")[0]
    return printed.replace(".", "").strip("0") == digits


def float_or_decimal(text: str) -> float | Decimal:
    value = float(text)
    is_short = len(text) <= _SURE_DIGITS and "e" not in text.lower()
    return value if is_short or _keeps_digits(text, value) else Decimal(text)


def as_numbers(cells: pd.Series, values: np.ndarray) -> pd.Series:
    """The `values` that were read from these texts, or the texts if they hold more than that.

    A unit, a status mark, a leading zero and a long number's last digits would all be lost.
    """
    texts = pc.utf8_trim_whitespace(pa.array(cells, pa.large_string()))
    values = values.astype(np.float64)
    is_gap = np.isnan(values)
    gaps = texts.filter(is_gap)
    for text in pc.unique(gaps).to_pylist():
        if not is_missing(text):  # A code such as -999 is copied, though it counts as a gap.
            if not re.fullmatch(r"-?\d+(\.\d+)?", text):
                return cells
            values[np.flatnonzero(is_gap)[np.asarray(pc.equal(gaps, text))]] = float(text)
    is_known = ~np.isnan(values)
    texts, known = texts.filter(is_known), values[is_known]

    def matching(pattern: str) -> np.ndarray:
        return np.asarray(pc.match_substring_regex(texts, pattern))

    has_exponent = matching("[eE]")
    is_too_long = (np.abs(known) >= MOST_EXACT) & ~has_exponent
    if not matching(_PLAIN).all() or matching(_CODE).any() or is_too_long.any():
        return cells
    is_doubtful = has_exponent | (np.asarray(pc.binary_length(texts)) > _SURE_DIGITS)
    if is_doubtful.any():
        is_doubtful &= np.asarray(pc.not_equal(pc.cast(pa.array(known), texts.type), texts))
        if not all(map(_keeps_digits, texts.filter(is_doubtful).to_pylist(), known[is_doubtful])):
            return cells
    numbers = pd.Series(values, cells.index)
    if (known % 1).any() or matching(r"[eE]|[.,]0*$").any():
        return numbers
    return numbers.astype("int64" if is_known.all() else "Int64")
