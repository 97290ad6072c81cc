"""Reads delimited text in any usual encoding, separator and line ending."""

import re
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ksil.errors import DataError
from ksil.tables.decoding import decode
from ksil.tables.dialect import HEAD_CHARACTERS, detect_separator, records, regularise
from ksil.tables.layout import to_table
from ksil.tables.limits import Allowance, check_size
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

_LARGE_CHARACTERS = 5_000_000
_BATCH_ROWS = 50_000
_MOST_COLUMNS = 10**6
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?(\r\n|\r|\n)')  # Excel's way to name the separator.


def _read_regular(text: str, separator: str) -> list[pa.ChunkedArray] | None:
    """The fast way, for a large file whose rows all have the same number of cells."""
    head = text[:HEAD_CHARACTERS]
    if len(text) < _LARGE_CHARACTERS or separator == " " or f'{separator} "' in head:
        return None
    names = [str(i) for i in range(len(next(records(head, separator))) or 1)]
    try:
        return pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values='"' in text, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _read_any(
    text: str, separator: str, allowance: Allowance
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    """The columns, with short rows padded, and each row's own number of cells."""
    reader, batches, widest = records(text, separator), [], 0
    widths: list[int] = []
    while rows := list(islice(reader, _BATCH_ROWS)):
        widths += map(len, rows)
        widest = max(widest, *map(len, rows))
        allowance.check_grid(len(widths), widest, "Look for a row with far too many separators.")
        columns = zip_longest(*(row or [""] for row in rows), fillvalue="")
        batches.append(
            pa.table({str(i): pa.array(c, pa.large_string()) for i, c in enumerate(columns)})
        )
    if not batches:
        raise DataError("The file is empty.")
    table = pa.concat_tables(batches, promote_options="default")
    return [column.fill_null("") for column in table.columns], np.array(widths)


def _check_quotes(text: str, separator: str) -> None:
    """An unclosed quote would swallow every row after it."""
    if text.count('"') % 2:
        count, last = 0, [""]
        for count, last in enumerate(records(text + "\n\n", separator), 1):  # noqa: B007
            pass
        if last:
            raise DataError(f"Row {count} opens a quote that is never closed.")


def split_cells(text: str) -> tuple[list[list[str]], str]:
    """Every row's cells as texts, and the separator. Nothing is taken for a title or a comment."""
    text = text.lstrip()
    if hint := _SEPARATOR_HINT.match(text):
        return list(records(text[hint.end() :].lstrip(), hint[1])), hint[1]
    head = text[:HEAD_CHARACTERS]
    end_of_lines = max(head.rfind("\n"), head.rfind("\r"))  # Half a line would count against it.
    separator = detect_separator(head[:end_of_lines] if end_of_lines > 0 else head)
    return list(records(text, separator)), separator


def read_delimited(
    path: Path, options: ReadOptions, allowance: Allowance | None = None
) -> UserTable:
    allowance = allowance or Allowance(path.stat().st_size)
    text, encoding = decode(path, options.encoding)
    if not text or text.isspace():
        raise DataError("The file is empty.")
    separator, first_row = options.separator, 1
    if hint := _SEPARATOR_HINT.match(text):
        separator, text, first_row = separator or hint[1], text[hint.end() :], 2
    text, separator, notes = regularise(text, replace(options, separator=separator))
    if not re.search(r"[\r\n]", text[: 2 * _MOST_COLUMNS]):
        check_size(text.partition("\n")[0].count(separator), _MOST_COLUMNS, "columns")
    _check_quotes(text, separator)
    columns, widths = _read_regular(text, separator), None
    if columns is None:
        columns, widths = _read_any(text, separator, allowance)

    is_filled = np.zeros(len(columns[0]), bool)
    for column in columns:
        if not is_filled.all():
            is_filled |= np.asarray(pc.not_equal(pc.utf8_trim_whitespace(column), ""))
    grid = pd.DataFrame({i: pd.arrays.ArrowStringArray(column) for i, column in enumerate(columns)})
    grid.index += first_row
    table = to_table(grid if is_filled.all() else grid[is_filled], options)

    table.notes += notes
    table.separator, table.needs_bom = separator, encoding != "utf-8"
    if encoding not in ("utf-8", "utf-8-sig"):
        table.notes.append(f"The file was read as {encoding} (see --encoding).")
    if widths is not None:
        _check_rows(table, widths[table.column(0).index - first_row], grid, options)
    return table


def _check_rows(
    table: UserTable, widths: np.ndarray, grid: pd.DataFrame, options: ReadOptions
) -> None:
    rows = table.column(0).index
    if len(short := rows[widths < len(table.header)]):
        table.notes.append(
            f"{len(short):,} row(s) end early, first row {short[0]}: the rest counts as missing."
        )
    has_lone_name = table.header == ["column_1", "column_2"] and len(grid.loc[: rows[0]]) > 1
    is_guessed = not options.separator and options.header_row is None and table.separator == ","
    if (
        has_lone_name
        and is_guessed
        and all(table.column(i).str.fullmatch(r"-?\d*").all() for i in (0, 1))
    ):
        raise DataError(
            "This may be one column with decimal commas, or two columns. "
            "Set --separator ';' for the first, or --separator ',' for the second."
        )
