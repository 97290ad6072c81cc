"""What a user may say about how a file is written."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from ksil.errors import DataError
from ksil.option import Checked, one_of, option, parse_name, parse_whole, several

_option = partial(option, is_for_predict=True)


def _parse_separator(value: Any) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, str(value))
    if not re.fullmatch(r'(?!["\r\n])[\0-\x7f]', separator):
        raise DataError(f"'{value}' is not one character, tab or space")
    return separator


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
    """Reading the file. All this is detected unless it is given."""

    separator: str | None = _option(None, _parse_separator, "one character, tab or space", "MARK")
    decimal: str | None = _option(None, one_of(".", ","), "the decimal mark: . or ,", "MARK")
    encoding: str | None = _option(None, parse_name, "such as utf-8 or cp1252", "NAME")
    sheet: str | None = _option(None, parse_name, "default: the largest that is not hidden", "NAME")
    header_row: int | None = _option(None, parse_whole, "from 1, or 0 if there is no header", "N")
    skip_rows: tuple[int, ...] = _option(
        (), parse_whole, "a row that is not data", "N", flags=("--skip-row",), items=several
    )
    missing: tuple[str, ...] = _option(
        (), str, "another spelling of a missing value", "TEXT", items=several
    )
    not_missing: tuple[str, ...] = _option(
        (), str, "a level, such as NA, that is no gap", "TEXT", items=several
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if both := set(self.missing) & set(self.not_missing):
            raise DataError(f"{min(both)!r} is given both as missing and as not missing.")
