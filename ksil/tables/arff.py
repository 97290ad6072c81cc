"""Reads ARFF."""

import re
from pathlib import Path

import pandas as pd

from ksil.tables.decoding import decode
from ksil.tables.frames import named_table
from ksil.tables.limits import Allowance
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

_ATTRIBUTE = re.compile(
    r"""(?im)^[ \t]*@attribute\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s{]+)[ \t]*(.*?)[ \t]*$"""
)
_JAVA_DATE = {"yyyy": "%Y", "yy": "%y", "MM": "%m", "dd": "%d", "HH": "%H", "mm": "%M", "ss": "%S"}


def read_arff(path: Path, options: ReadOptions, allowance: Allowance) -> UserTable:
    import arff

    text = re.sub(r"\r\n?", "\n", decode(path, options.encoding)[0])
    kinds = [kind for _, kind in _ATTRIBUTE.findall(text)]
    allowance.check_grid(text.count("\n") - len(kinds), len(kinds), "For sparse data, use KSil.")
    content = arff.loads(_ATTRIBUTE.sub(_as_the_library_takes_it, text))
    frame = pd.DataFrame(content["data"], columns=[name for name, _ in content["attributes"]])
    nominal = {name: "category" for name, kind in content["attributes"] if isinstance(kind, list)}
    for name, kind in zip(frame, kinds, strict=True):
        # Such a date would pass for a number.
        if style := re.fullmatch(r"""(?i:date)\s+["']?([yMdHms]+)["']?""", kind):
            pattern = re.sub("|".join(_JAVA_DATE), lambda part: _JAVA_DATE[part[0]], style[1])
            frame[name] = pd.to_datetime(frame[name], format=pattern)
    return named_table(frame.astype(nominal).convert_dtypes())


def _as_the_library_takes_it(attribute: re.Match[str]) -> str:
    """It knows neither dates nor ranges. It also truncates an "integer", which Weka does not."""
    name, kind = attribute.groups()
    if re.match(r"(?i)(integer|real|numeric)\b", kind):
        kind = "numeric"
    return f"@attribute {name} {'string' if kind.lower().startswith('date') else kind}"
