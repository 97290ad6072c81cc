"""Reads numbers as people type them, and judges whether a column's are all in one unit."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_MISSING = r"|na|n/a|n.a.|n.a|#n/a|#na|<na>|nan|-nan|null|none|nil|missing|\n|?|.|..|-|--|–|—"
_MISSING += r"|...|…|:|[x]|[c]|[z]"  # As statistical offices write it.
MISSING = frozenset(_MISSING.split("|"))
# Their marks of a provisional or estimated value. Letters may be a unit too: see `in_another_unit`.
_STATUS = re.compile(r"(?<=[\d:])( [bcdefnprsuz]{1,3}| ?[*†‡]+| ?\([a-z]\)| ?\[[a-z]\])$")
_SHAPE = re.compile(
    r"(?P<open>\()?(?P<sign>[+-]?)(?P<before>(?:[^\W\d_]{1,3}\.?)??[$¢-¥₠-₿฿]?)(?P<gap> ?)"
    r"(?P<inner>-?)(?P<digits>(?=[.,]?\d)[\d.,' ]*\d[.]?)(?P<exponent>[eE][+-]?\d+)?"
    r"(?P<trailing>-?)"
    r"(?:(?P<space> ?)(?P<after>[%°$¢-¥₠-₿฿][^\s\d]{0,2}|[^\W\d][^\s\d]{0,6}[23]?))?"
    r"(?(open)\))"
)
# Letters that make an amount even of a whole number. Others may make a code: see `_is_code`.
_MEASURES = re.compile(r"%|°[CF]?|[kcmµμ]?m[23]?|[kmµμ]?g|m?[lLs]|h|lbs?|ft|in|Cr|Dr|CR|DR")
_CURRENCIES = re.compile(
    r"|.*[$¢-¥₠-₿฿]|(?:kr|Kr|Rs|Rp|RM|Fr|zł|Kč|Ft|lei|руб|грн)\.?|[円元원]"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON"
    r"|RUB|UAH|TRY|ILS|AED|SAR|ZAR|NGN|KES|EGP|BRL|MXN|ARS|CLP|COP|IDR|MYR|THB|PHP|VND|PKR|TWD"
)
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}

Suffix = tuple[str, str]  # A number's unit, and the letters of its status mark.

# Beside a bare number, these may change a value's size or sign, however alike the two look.
_MAGNITUDES = re.compile(
    r"(?i:k|tsd|lakhs?|m[mn]?|mio|mln|mill?|million|bl?n|m[lr]?d|billion|tr?n|cr|crores?|dr)\.?|B"
)
_SAME_SCALE = 10  # A factor.


class Numeral(NamedTuple):
    """A number, and what was written with it."""

    value: float
    digits: str = ""  # With their marks, as in 1.036.
    unit: str = ""  # Its currency and the word after it, as in "$ bn".
    letters: str = ""  # Those of a status mark, as in "5.2 p".


def _tidy(text: str) -> tuple[str, str]:
    """The text in plain characters, and the status mark that it had."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")
    text = text.strip()
    status = _STATUS.search(text)
    return (text[: status.start()], status[0]) if status else (text, "")


def has_status(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_STATUS.search(cell.strip()))


def is_missing(cell: Any, further: Iterable[str] = ()) -> bool:
    if isinstance(cell, str):
        text = cell.strip()
        return (
            text.casefold() in MISSING
            or text in further
            or (text[:2] == ": " and _tidy(text)[0] == ":")
        )
    return cell is None or pd.isna(cell) is True


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else is_missing(cell)


def read_numeral(cell: Any, decimal: str) -> Numeral | None:
    """A cell's finite number, or None if it has none."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return Numeral(float(cell)) if is_number and math.isfinite(cell) else None
    return _read_text(cell, decimal)


@lru_cache(4096)  # Several questions are asked of a column, and its values repeat.
def _read_text(cell: str, decimal: str) -> Numeral | None:
    text, status = _tidy(cell)
    match = _SHAPE.fullmatch(text)
    if not match or not _DIGITS[decimal].fullmatch(match["digits"]) or _is_code(match):
        return None
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["exponent"] or ""))
    if not math.isfinite(value):
        return None
    is_negative = match["open"] or "-" in match["sign"] + match["inner"] + match["trailing"]
    unit = f"{match['before']} {match['after'] or ''}".strip()
    return Numeral(
        -value if is_negative else value, match["digits"], unit, status.strip(" ()[]*†‡")
    )


def _is_code(match: re.Match[str]) -> bool:
    """Whether the letters make a name of the number, as in A12, E11.65, Day 3 or 10B."""
    before, after, digits = match["before"], match["after"] or "", match["digits"]
    has_cents = bool(re.search(r"\d[.,]\d\d$", digits)) and (match["gap"] or len(before) > 1)
    has_decimals = re.search(r"\d[.,]\d", digits)
    is_unit = _CURRENCIES.fullmatch(after) or _MEASURES.fullmatch(after)
    return not (
        (_CURRENCIES.fullmatch(before) or has_cents) and (is_unit or match["space"] or has_decimals)
    )


def parse(cell: Any, decimal: str) -> tuple[float, str] | None:
    """A cell's finite value and the unit beside it, or None if it is no number."""
    numeral = read_numeral(cell, decimal)
    return (numeral.value, numeral.unit) if numeral else None


def is_number(cell: Any) -> bool:
    """Under either decimal mark."""
    return bool(parse(cell, ".") or parse(cell, ","))


def decimal_evidence(cells: Iterable[Any]) -> Counter[str]:
    """How many cells are numbers under only one decimal mark. 1,234 counts for "either"."""
    evidence: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and (point := parse(cell, ".")) != (comma := parse(cell, ",")):
            evidence[
                "." if not comma else "," if not point else f"either {',' if ',' in cell else '.'}"
            ] += 1
    return evidence


def may_be_thousands(cells: Iterable[Any], mark: str) -> bool:
    """Whether 2.036 stands among whole numbers such as 968, as it would if it meant 2036."""
    numerals = (read_numeral(cell, mark) for cell in cells)
    texts = [numeral.digits for numeral in numerals if numeral]
    marked = [text for text in texts if re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}", text)]
    whole = [int(text) for text in texts if re.fullmatch(r"[1-9]\d*", text)]
    if not marked or not whole or max(whole) >= 1000:
        return False
    # A program that drops a zero decimal part would drop a last zero too.
    is_padded = any(text.endswith("0") for text in marked)
    return is_padded or bool(np.median(whole) > 2 * np.median([int(text[:-4]) for text in marked]))


def missing_numbers(missing: Iterable[str], decimal: str = ".") -> list[float]:
    """Those of the user's spellings of a gap that are numbers, such as -999 or inf."""
    found = []
    for text in missing:
        if re.fullmatch(r"(?i)\s*[+-]?inf(inity)?\s*", text):
            found.append(float(text))
        elif numeral := read_numeral(text, decimal) or read_numeral(text, "."):
            found.append(numeral.value)
    return found


class ParsedColumn(NamedTuple):
    values: np.ndarray  # NaN where there is none.
    is_bad: np.ndarray  # No finite number, or in another unit than the others.
    unit: str = ""  # That of most cells.


def parse_column(column: pd.Series, decimal: str, missing: tuple[str, ...]) -> ParsedColumn:
    codes = missing_numbers(missing, decimal)
    values = _parse_plain(column, decimal, missing)
    if values is not None:
        if codes:
            is_single = column.dtype.kind == "f" and column.dtype.itemsize == 4
            is_code = np.isin(values, np.array(codes, np.float32 if is_single else np.float64))
            values = np.where(is_code, np.nan, values)
        return ParsedColumn(values, np.isinf(values))

    cells = column.tolist()
    if all(str(cell).strip().lower() in ("true", "false") for cell in cells):
        is_true = [str(cell).strip().lower() == "true" for cell in cells]
        return ParsedColumn(np.array(is_true, float), np.zeros(len(cells), bool))
    numerals = [_numeral_or_gap(cell, decimal, missing, codes) for cell in cells]
    units = Counter(filter(None, map(_whole_unit, filter(None, numerals))))
    unit = max(units, key=units.__getitem__, default="")
    for row, cell in enumerate(cells) if unit else ():
        if numerals[row] is None and unit in str(cell):  # Beside 12.5kWh, 12kWh is no code.
            bare = read_numeral(str(cell).replace(unit, ""), decimal)
            numerals[row] = bare._replace(unit=unit) if bare and not bare.unit else None
    values = np.array([numeral.value if numeral else np.nan for numeral in numerals])
    suffixes = [(numeral.unit, numeral.letters) if numeral else ("", "") for numeral in numerals]
    is_unreadable = np.array([numeral is None for numeral in numerals], bool)
    return ParsedColumn(values, is_unreadable | in_another_unit(values, suffixes), unit)


def _whole_unit(numeral: Numeral) -> str:
    """Seconds and bn are written as status marks are."""
    is_unit = numeral.letters == "s" or is_magnitude(numeral.letters)
    return f"{numeral.unit} {numeral.letters * is_unit}".strip()


def _numeral_or_gap(
    cell: Any, decimal: str, missing: tuple[str, ...], codes: list[float]
) -> Numeral | None:
    if is_missing(cell, missing):
        return Numeral(np.nan)
    numeral = read_numeral(cell, decimal)
    if codes and set(codes) & set([numeral.value] if numeral else missing_numbers([str(cell)])):
        return Numeral(np.nan)
    return numeral


def _parse_plain(column: pd.Series, decimal: str, missing: tuple[str, ...]) -> np.ndarray | None:
    """The fast way, for a column that has only numbers as programs write them, and gaps."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan)
    if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
        return None
    texts = pc.utf8_trim_whitespace(pa.array(column))
    if decimal == ",":
        if pc.any(pc.match_substring(texts, ".")).as_py():
            return None
        texts = pc.replace_substring(texts, ",", ".")
    gaps = {spelling for word in MISSING for spelling in (word, word.upper(), word.title())}
    is_gap = pc.is_in(texts, pa.array([*gaps, *missing], texts.type))
    try:
        return np.asarray(pc.cast(pc.if_else(is_gap, None, texts), pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None


def in_another_unit(values: np.ndarray, suffixes: list[Suffix]) -> np.ndarray:
    """Marks the numbers that are written otherwise than most, unless that is harmless.

    It is harmless to leave the usual unit out, or to add a status mark as in "5.2 p", if the values
    show that the scale is the same.
    """
    groups: dict[Suffix, list[int]] = defaultdict(list)
    for row in np.flatnonzero(~np.isnan(values)).tolist():
        groups[suffixes[row]].append(row)
    is_other = np.zeros(len(values), bool)
    usual = max(groups, key=lambda suffix: (len(groups[suffix]), any(suffix)), default=("", ""))
    for suffix, rows in groups.items():
        if suffix != usual:
            is_other[rows] = not _is_harmless(suffix, values[rows], usual, values[groups[usual]])
    return is_other


def _is_harmless(
    suffix: Suffix, values: np.ndarray, usual: Suffix, usual_values: np.ndarray
) -> bool:
    if suffix == ("", "") and not values.any():  # 0 is the same in any unit.
        return True
    (unit, letters), (usual_unit, usual_letters) = suffix, usual
    if unit == usual_unit:
        differing = [letters, usual_letters]
    elif not unit and letters == usual_letters:
        differing = [usual_unit]
    else:
        return False
    return not any(map(is_magnitude, differing)) and _is_same_scale(values, usual_values)


def is_magnitude(unit: str) -> bool:
    """Whether it may change a value's size or sign, as bn or Dr does."""
    return any(map(_MAGNITUDES.fullmatch, unit.split()))


def _is_same_scale(values: np.ndarray, others: np.ndarray) -> bool:
    sizes, other_sizes = np.abs(values[values != 0]), np.abs(others[others != 0])
    if not len(sizes) or not len(other_sizes):
        return True
    return bool(
        other_sizes.min() / _SAME_SCALE < np.median(sizes) < other_sizes.max() * _SAME_SCALE
    )
