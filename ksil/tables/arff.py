"""Reads ARFF. Weka allows more than the library does, so each line is first written plainly."""

import re
from pathlib import Path

import pandas as pd

from ksil.errors import DataError
from ksil.tables.decoding import decode
from ksil.tables.exact import MOST_EXACT
from ksil.tables.limits import Allowance
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, named_table

_TOKEN = re.compile(
    r"""
    '(?:\\.|[^'\\])*' | "(?:\\.|[^"\\])*"
    | [^\x00-\x20,%'"{}]+ (?:%(?=[,}]|$))?  # Other programs write 50% without quotes.
    | %.*  # A comment.
    | [,'"{}]
    """,
    re.VERBOSE,
)
_NEEDS_TOKENS = re.compile(r"""[\x00-\x20%'"{}]|,$""")
_JAVA_DATE = {"yyyy": "%Y", "yy": "%y", "MM": "%m", "dd": "%d", "HH": "%H", "mm": "%M", "ss": "%S"}


def read_arff(path: Path, options: ReadOptions, allowance: Allowance) -> UserTable:
    import arff

    lines = re.split(r"\r\n?|\n", decode(path, options.encoding)[0])
    attributes, start = _rewrite_header(lines)
    allowance.check_grid(len(lines) - start, len(attributes), "For sparse data, use KSil.")
    has_weights = _rewrite_rows(lines, start, len(attributes))
    try:
        content = arff.load(lines)
    except arff.BadDataFormat as error:
        raise DataError(
            f"Line {error.line} does not fit the {len(attributes):,} attribute(s). Write ? for a "
            "missing value, and quote one that holds a space, a comma or %."
        ) from error
    frame = pd.DataFrame(content["data"], columns=range(len(attributes)))
    _keep_long_numbers(frame, lines, [i for i in range(start) if lines[i].startswith("@attr")])
    for position, (_, kind, *details) in enumerate(attributes):
        style = "".join(details[:1]).strip("'\"")
        if kind == "{":
            frame[position] = frame[position].astype("category")
        elif kind.lower() == "date" and re.fullmatch("[yMdHms]+", style):  # It looks like a number.
            pattern = re.sub("|".join(_JAVA_DATE), lambda part: _JAVA_DATE[part[0]], style)
            frame[position] = pd.to_datetime(frame[position], format=pattern)
    names = [name.strip("'\"") for name, *_ in attributes]
    table = named_table(frame.convert_dtypes().set_axis(names, axis=1))
    if has_weights:
        table.notes.append("The rows' weights, written in braces, are not used.")
    return table


def _keep_long_numbers(frame: pd.DataFrame, lines: list[str], declared: list[int]) -> None:
    """Reads those columns again as texts whose last digits a float has lost."""
    import arff

    numeric = [position for position, i in enumerate(declared) if lines[i].endswith(" numeric")]
    sizes = frame[numeric].astype(float).abs().max()
    if long := sizes.index[sizes >= MOST_EXACT].tolist():
        for i in map(declared.__getitem__, long):
            lines[i] = f"@attribute a{i} string"
        frame[long] = pd.DataFrame(arff.load(lines)["data"])[long]


def _tokens(line: str) -> list[str]:
    """Values, still in their quotes, with the commas and braces among them."""
    return [token for token in _TOKEN.findall(line) if token[0] != "%"]


def _rewrite_header(lines: list[str]) -> tuple[list[list[str]], int]:
    """Gives each attribute's name and the words of its type, and the line where the rows start."""
    attributes: list[list[str]] = []
    for i, line in enumerate(lines):
        keyword, *words = [token for token in _tokens(line) if token != ","] or [""]
        if keyword.lower() == "@attribute":
            # The library's pattern for a quoted name may run on into the levels.
            lines[i] = f"@attribute a{i} {_plain_type(words, i + 1)}"
            attributes.append(words)
        elif keyword.lower() == "@relation":
            lines[i] = "@relation table"
        elif keyword.lower() == "@data":
            lines[i] = "@data"
            return attributes, i + 1
        else:
            lines[i] = ""
    return attributes, len(lines)


def _plain_type(words: list[str], number: int) -> str:
    """The library knows neither dates nor ranges. It also truncates an "integer"; Weka does not."""
    kind = "".join(words[1:2]).lower()
    if kind == "{" and "}" in words[3:]:
        return "{" + ",".join(words[2 : words.index("}")]) + "}"
    if re.match(r"(integer|real|numeric)\b", kind):
        return "numeric"
    if kind in ("string", "date"):
        return "string"
    raise DataError(
        f"Line {number}: an attribute needs a name and one of these types: numeric, string, date, "
        "or levels in braces."
    )


def _rewrite_rows(lines: list[str], start: int, width: int) -> bool:
    """Gives whether any row had a weight other than 1."""
    has_weights = False
    for i in range(start, len(lines)):
        if not _NEEDS_TOKENS.search(lines[i]):
            continue
        tokens = _tokens(lines[i])
        if len(tokens) > 3 and (tokens[-3], tokens[-1]) == ("{", "}"):
            has_weights |= not re.fullmatch(r"1(\.0*)?", tokens[-2])
            tokens = tokens[: -4 if tokens[-4] == "," else -3]
        values = [token for token in tokens if token != ","]
        if values[:1] == ["{"] and values[-1] == "}" and len(values) % 2 == 0:
            pairs = zip(values[1:-1:2], values[2:-1:2], strict=True)
            lines[i] = "{" + ",".join(map(" ".join, pairs)) + "}"
        elif len(values) in (0, width):
            lines[i] = ",".join(values)
        else:  # Two commas may mean a gap, as other programs write it.
            lines[i] = " ".join(tokens)
    return has_weights
