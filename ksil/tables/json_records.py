"""Reads JSON: a record to a line, or a whole table in any usual arrangement."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ksil.errors import DataError
from ksil.tables.decoding import decode
from ksil.tables.exact import float_or_decimal
from ksil.tables.layout import to_table
from ksil.tables.limits import Allowance
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, named_table

# What may stand between values: space, commas, record separators, byte order marks and comments.
_BETWEEN = re.compile(r"(?:[\s,\x1e\ufeff]+|(?:```|//|#).*)*")


def read_json(path: Path, options: ReadOptions, allowance: Allowance) -> UserTable:
    values = list(_values(re.sub(r"\r\n?", "\n", decode(path, options.encoding)[0])))
    if not values:
        raise DataError("The file is empty.")
    numbers, rows = map(list, zip(*values, strict=True))
    is_document = path.suffix.lower() == ".json" or isinstance(rows[0], list)
    if len(rows) == 1 and is_document:
        rows = _rows_of(rows[0])
    if len(set(numbers)) != len(rows):  # Lines do not tell the rows apart.
        numbers = list(range(1, len(rows) + 1))
    if rows and all(isinstance(row, list) for row in rows):
        allowance.check_grid(len(rows), max(map(len, rows)), "Give each row the same length.")
        return to_table(pd.DataFrame(rows, numbers, dtype=object), options)
    for number, row in zip(numbers, rows, strict=True):
        if not isinstance(row, dict):
            raise DataError(f"Line or row {number} is not a JSON object. Each must be one row.")
    return _table(rows, numbers, allowance)


def _values(text: str) -> Iterator[tuple[int, Any]]:
    """Each value, and the line on which it starts."""
    decoder, line, start, end = json.JSONDecoder(parse_float=float_or_decimal), 1, 0, 0
    while (end := _BETWEEN.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        line, start = line + text.count("\n", start, end), end
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            place = f" on line {error.lineno}" if error.lineno != line else ""
            raise DataError(f"Line {line} is not JSON: {error.msg}{place}.") from error
        yield line, value


def _rows_of(document: Any) -> list[Any]:
    """The arrangements are those that pandas writes, and a list under one key of an envelope."""
    if isinstance(document, list):
        is_plain = not any(isinstance(item, list | dict) for item in document)
        return [{"value": item} for item in document] if is_plain else document
    if not isinstance(document, dict):
        return [document]
    parts = list(document.values())
    if all(isinstance(document.get(key), list) for key in ("columns", "data")):
        names = list(map(str, document["columns"]))
        return [dict(zip(names, row, strict=True)) for row in document["data"]]
    lists = [part for part in parts if isinstance(part, list) and part]
    if tables := [part for part in lists if isinstance(part[0], dict)]:
        return max(tables, key=len)
    if len(lists) == 1 and isinstance(lists[0][0], list):
        return lists[0]
    if lists and len(lists) == len(parts) and len(set(map(len, lists))) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    if not parts or not all(isinstance(part, dict) and part for part in parts):
        return [document]
    if len(parts) == 1 and any(isinstance(item, list | dict) for item in parts[0].values()):
        return _rows_of(parts[0])
    inner = list(dict.fromkeys(key for part in parts for key in part))
    has_row_keys = [all(key.isdecimal() for key in keys) for keys in (document, inner)]
    if has_row_keys[1] if has_row_keys[0] != has_row_keys[1] else len(inner) > len(parts):
        rows: dict[str, dict[str, Any]] = {key: {"index": key} for key in inner}
        for name, column in document.items():
            for key, cell in column.items():
                rows[key][name] = cell
        return list(rows.values())
    return [{"index": key} | row for key, row in document.items()]


def _flat(record: dict[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[Any, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, (*above, key))
        else:
            yield (*above, key), value


def _table(records: list[dict[str, Any]], numbers: list[int], allowance: Allowance) -> UserTable:
    rows = [dict(_flat(record)) for record in records]
    paths = list(dict.fromkeys(path for row in rows for path in row))
    allowance.check_grid(len(rows), len(paths), "Its rows must share their keys.")
    # A null in the place of an object is no column of its own.
    parents = {path[:end] for path in paths for end in range(1, len(path))}
    paths = [p for p in paths if p not in parents or any(row.get(p) for row in rows)]
    frame = pd.DataFrame([list(map(row.get, paths)) for row in rows], dtype=object)
    table = named_table(frame.set_axis([".".join(path) for path in paths], axis=1), numbers)
    if not parents.intersection(paths):
        table.nesting = {i: path for i, path in enumerate(paths) if len(path) > 1}
    return table
