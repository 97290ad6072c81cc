"""Turns columns that are not plain numbers into numbers: categories, flags, lists and dates.

A coding is found once and saved with a model, so that new rows are read in the same way.
"""

import re
import unicodedata
import warnings
from collections import Counter
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.errors import DataError
from ksil.tables.limits import CELL_BYTES, Allowance
from ksil.tables.numerals import is_missing

# `kind`, and then a category's `levels`, a list's `width`, a date's `day_first` or a flag's
# `blank_is_no`.
Coding = dict[str, Any]

MOST_LEVELS = 30  # Rarer levels share one code, which is the number of levels.
_LONGEST_LEVEL = 60  # Characters, on average. Longer texts are prose, even if they repeat.
_FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"], 1),
    **dict.fromkeys(["false", "f", "no", "n", "nein", "nee", "non", "não", "falsch", "faux"], 0),
    **dict.fromkeys(["1", "x", "✓", "✔"], 1),
    "0": 0,
}
_TICKS = {"x", "✓", "✔", "yes", "y", "ja", "oui"}  # A column may have just one, and blanks for no.
_LIST = re.compile(r"\s*[\[({](?:[-+\d\s.,e]|nan|null)*+[\])}]\s*", re.IGNORECASE)
_CLOCK = re.compile(r"\s*\d+:\d\d(:\d\d([.,]\d+)?)?\s*")
_DATE = re.compile(
    r"\s*(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?![\d.])|\d{1,2}[- ][A-Z][a-z]{2,8}[- ,]+\d{2,4}\b"
    r"|[A-Z][a-z]{2,8} \d{1,2}, \d{4}\b)([ T,]+\d{1,2}:\d\d.{0,20})?\s*"
)
_DAY = pd.Timedelta(days=1)


def width_of(coding: Coding | None) -> int:
    return coding.get("width", 1) if coding else 1


def list_width(cell: Any) -> int:
    """0 unless it is a list of numbers. In a text, one number in brackets is a negative one."""
    if isinstance(cell, str):
        vector = _as_vector(cell) if _LIST.fullmatch(cell) else None
        return 0 if vector is None or len(vector) < 2 else len(vector)
    vector = _as_vector(cell) if isinstance(cell, list | tuple | np.ndarray) else None
    return 0 if vector is None else len(vector)


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_DATE.fullmatch(cell) or _CLOCK.fullmatch(cell))
    return isinstance(cell, date | time | timedelta)


def list_coding(widths: list[int]) -> Coding | None:
    """From some cells' `list_width`. Nearly all must agree."""
    width, count = Counter(filter(None, widths)).most_common(1)[0]
    return {"kind": "list", "width": width} if count >= 0.9 * len(widths) else None


def date_coding(column: pd.Series, name: str) -> Coding:
    cells = _distinct(column)[1]
    written = (re.match(r"\s*(\d\d?)[-/](\d\d?)[-/]|\s*\d\d?\.", str(cell)) for cell in cells)
    found = [match for match in written if match]
    pairs = np.array([list(map(int, match.groups())) for match in found if match[1]], int)
    if len(pairs) and pairs.max() <= 12 and (pairs[:, 0] != pairs[:, 1]).any():
        raise DataError(
            f"Column '{name}': {found[0].string!r} may start with the day or with the month. "
            "Write such dates as 2024-03-01, or leave the column out with --drop."
        )
    return {
        "kind": "date",
        "day_first": bool(found) and not (len(pairs) and pairs[:, 1].max() > 12),
    }


def level_coding(column: pd.Series, missing: tuple[str, ...], is_known: bool) -> Coding | None:
    """A flag or a category. Most of its cells must be repeats, or some if it `is_known` as one."""
    codes, cells = _distinct(column)
    counts: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for cell, count in zip(cells, np.bincount(codes, minlength=len(cells)).tolist(), strict=True):
        if (key := _key(cell, missing)) is not None:
            counts[key] += count
            spellings[key] = min(spellings.get(key, str(cell).strip()), str(cell).strip())
    if len(counts) == 1 and counts.keys() <= _TICKS and counts.total() < len(column):
        return {"kind": "flag", "blank_is_no": True}
    if {_FLAGS.get(key) for key in counts} == {0, 1} and counts.keys() - {"0", "1"}:
        return {"kind": "flag"}
    is_prose = sum(map(len, counts)) > _LONGEST_LEVEL * len(counts)
    if len(counts) > (counts.total() - 1 if is_known else counts.total() / 2) or (
        is_prose and not is_known
    ):
        return None
    common = sorted(counts, key=lambda key: (-counts[key], key))[:MOST_LEVELS]
    return {"kind": "category", "levels": [spellings[key] for key in common]}


def encode(column: pd.Series, coding: Coding, name: str, missing: tuple[str, ...]) -> np.ndarray:
    """Shape (n, width), with NaN where there is no value."""
    if coding["kind"] == "list":
        values, is_bad = _vectors(column, coding["width"], missing)
        expected = f"a list of {coding['width']} finite numbers"
    else:
        codes, cells = _distinct(column)
        keys = [_key(cell, missing) for cell in cells]
        if coding["kind"] == "date":
            known, expected = _days(cells, keys, coding["day_first"]), "a date"
        elif coding["kind"] == "flag":
            known, expected = np.array([_FLAGS.get(str(key), np.nan) for key in keys]), "yes or no"
        else:
            places = {_key(level, ()): i for i, level in enumerate(coding["levels"])}
            known, expected = np.array([places.get(key, len(places)) for key in keys]), ""
        is_gap = np.array([key is None for key in keys])
        values = np.where(is_gap, 0 if coding.get("blank_is_no") else np.nan, known)[codes, None]
        is_bad = (np.isnan(known) & ~is_gap)[codes]
    if is_bad.any():
        row, cell = column.index[is_bad.argmax()], column.iloc[is_bad.argmax()]
        raise DataError(
            f"Row {row}, column '{name}': {str(cell)[:40]!r} is not {expected}. "
            "Correct it, name it with --missing, or leave the column out with --drop."
        )
    return values


def _distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    try:
        codes, cells = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, pa.ArrowException):  # Lists and objects have no hash.
        texts = [None if is_missing(cell) else str(cell) for cell in column.tolist()]
        codes, cells = pd.factorize(pd.Series(texts, dtype=object), use_na_sentinel=False)
    return codes, cells.tolist()


def _key(cell: Any, missing: tuple[str, ...]) -> str | None:
    """The same for each way in which a level may be written. "None" is often a level."""
    text = unicodedata.normalize("NFKC", " ".join(str(cell).split())).casefold()
    if is_missing(cell, missing) and not (isinstance(cell, str) and text in ("none", "nil")):
        return None
    return None if str(cell).strip() in missing else re.sub(r"(?<=\d)\.0$|(?<=\w)\.$", "", text)


def _as_vector(cell: Any) -> np.ndarray | None:
    if isinstance(cell, str):
        cell = cell.strip()[1:-1].replace(",", " ").replace("null", "nan").split()
    elif any(isinstance(item, str) for item in cell[:1]):
        return None
    try:
        vector = np.asarray(cell, np.float64)
    except (ValueError, TypeError):
        return None
    return vector if vector.ndim == 1 else None


def _vectors(
    column: pd.Series, width: int, missing: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray]:
    present = Allowance(int(column.notna().sum()) * width * CELL_BYTES)
    present.check_grid(
        len(column), width, "Few rows have a list: leave that column out with --drop."
    )
    values, is_bad = np.full((len(column), width), np.nan), np.zeros(len(column), bool)
    for row, cell in enumerate(column.to_numpy(object)):
        if is_missing(cell, missing):
            continue
        vector = _as_vector(cell) if isinstance(cell, str | list | tuple | np.ndarray) else None
        if vector is not None and len(vector) == width:
            values[row] = vector
        else:
            is_bad[row] = vector is None or len(vector) > 0
    return values, is_bad | np.isinf(values).any(axis=1)


def _days(cells: list[Any], keys: list[str | None], day_first: bool) -> np.ndarray:
    """Days since 1970, or the length of a duration or a time of day."""
    texts = pd.Series(["" if key is None else str(c) for c, key in zip(cells, keys, strict=True)])
    is_span = texts.str.fullmatch(rf"(-?\d+ days?,? \+?)?{_CLOCK.pattern}").to_numpy(bool)
    is_iso = texts.str.match(r"\s*\d{4}[-/.]").to_numpy(bool)
    days = np.full(len(texts), np.nan)
    spans = texts[is_span].str.replace(r"^\s*(\d+:\d\d)\s*$", r"\1:00", regex=True)
    days[is_span] = pd.to_timedelta(spans, errors="coerce") / _DAY
    for rows, style in ((is_iso, "ISO8601"), (~is_iso & ~is_span, "mixed")):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moments = pd.to_datetime(
                texts[rows], errors="coerce", utc=True, format=style, dayfirst=day_first
            )
        days[rows] = (moments - pd.Timestamp(0, tz="UTC")) / _DAY
    return days
