"""Reads delimited text in any usual encoding, separator and line ending."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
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
from ksil.tables.formulas import unmarked
from ksil.tables.layout import HEAD_ROWS, to_table
from ksil.tables.limits import Allowance, check_size
from ksil.tables.numerals import is_number
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, n_results

_LARGE_CHARACTERS = 5_000_000
_BATCH_ROWS = 50_000
_MOST_COLUMNS = 10**6
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?(\r\n|\r|\n)')  # Excel's way to name the separator.

# In order of preference: commas may also be decimal marks, and spaces are in any text.
_SEPARATORS = "\x01\t;|,"  # The first is Hive's.
HEAD_CHARACTERS = 2_000_000
_ONE_COLUMN_OF_R = re.compile(r'"[^"\r\n]+"\r?\n("\d+"[ \t,;][^\r\n" \t,;]+\r?\n){3}')
_COMMENTS = re.compile(r"(?:[ \t]*(?:(?:#|%[ %]|// )[^\r\n]*)?(?:\r\n|\r|\n))*")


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

    if n_results([column[0].as_py() for column in columns]):  # K-Sil wrote it.
        columns = list(map(unmarked, columns))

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


def records(text: str, separator: str) -> Iterator[list[str]]:
    is_padded = separator == " " or f'{separator} "' in text[:HEAD_CHARACTERS]
    csv.field_size_limit(2**31 - 1)
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=is_padded
    )


def detect_separator(head: str) -> str:
    """The separator that cuts most rows into the same number of cells."""

    def regularity(separator: str) -> float:
        rows = [row for row in islice(records(head, separator), HEAD_ROWS) if "".join(row).strip()]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values()) / len(rows) if widths else 0

    scores = {separator: regularity(separator) for separator in _SEPARATORS}
    scores["\t"] = max(scores["\t"], _is_aligned_by_tabs(head))
    best = max(scores, key=scores.__getitem__)
    if _is_spaced(head, best if scores[best] >= 0.3 else ""):
        return " "
    if scores[best] >= 0.3:
        return best
    return "," if "," not in head else ";" if ";" not in head else "\t"  # There is one column.


def _head_rows(text: str, separator: str) -> list[list[str]]:
    rows = islice(records(text[:HEAD_CHARACTERS], separator), HEAD_ROWS)
    return [row for row in rows if "".join(row).strip()]


def _is_spaced(head: str, rival: str) -> bool:
    """Whether spaces cut the rows evenly, with a column of numbers. Prose and units have none."""
    rows = [[cell for cell in row if cell] for row in _head_rows(head.replace("\t", " "), " ")]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    body = [row for row in rows if len(row) == width]
    if width < 2 or len(body) < 0.8 * (len(rows) - 1):
        return False
    shares = [sum(map(is_number, cells)) / len(cells) for cells in zip(*body[-30:], strict=True)]
    if rival == "\t":  # Only where tabs and spaces take turns.
        tabbed = Counter(len([c for c in row if c.strip()]) for row in _head_rows(head, "\t"))
        return len(tabbed) > 1 and len(body) == len(rows) and min(shares[1:]) > 0.5
    if rival:  # Only decimal commas can mislead, and a header has none.
        return rival == "," and min(shares) > 0.5 and "," not in "".join(rows[0])
    # "5 kg" under a header of one word is one column.
    has_columns = len(rows[0]) == width or head.lstrip().startswith('"') or width > 2
    return sum(shares) > width / 2 or (
        has_columns and max(shares[1:]) > 0.5 and len(rows[0]) >= width - 1
    )


def _is_aligned_by_tabs(text: str) -> bool:
    """Whether rows differ in their number of tabs, yet all have as many values."""
    rows = _head_rows(text, "\t")
    counts = {sum(bool(cell.strip()) for cell in row) for row in rows}
    places = {tuple(i for i, cell in enumerate(row) if cell.strip()) for row in rows}
    return len(counts) == 1 and min(counts) > 1 and len(places) > 1 < len(set(map(len, rows)))


def regularise(text: str, options: ReadOptions) -> tuple[str, str, list[str]]:
    """The text with comments made empty lines and alignment taken out; its separator; and notes."""
    comments, rest = _split_comments(text)
    separator = options.separator or detect_separator(rest[:HEAD_CHARACTERS])
    if separator == " ":
        rest = rest.replace("\t", " ")
        rest = rest if '"' in rest else _without_spaced_comments(rest)
    elif separator == "\t" and '"' not in rest and _is_aligned_by_tabs(rest):
        rest = re.sub(r"(?m)^\t|\t(?=\r|$)", "", re.sub(r" *\t[ \t]*", "\t", rest))
    if _ONE_COLUMN_OF_R.match(rest):
        rest = f'""{separator}{rest}'  # A name under which R wrote row names too, and not a title.
    kept = _kept_comments(comments, rest, separator, options.header_row)
    dropped = sum(bool(line.strip()) for line in comments) - sum(map(bool, kept))
    notes = [f"The {dropped} comment line(s) at the top are left out (see --header-row)."]
    return "".join(line + "\n" for line in kept) + rest, separator, notes if dropped else []


def _without_spaced_comments(text: str) -> str:
    """Spaces would cut a comment into cells. A row may start with # too, as a colour does."""
    rows = [
        line.split() for line in text[:HEAD_CHARACTERS].splitlines()[:HEAD_ROWS] if line.strip()
    ]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    starts_with_names = not any(is_number(row[0]) for row in rows)

    def kept(line: re.Match[str]) -> str:
        first, *rest = line[0].split()
        has_values = any(map(is_number, rest)) or line.start() == 0
        is_row = starts_with_names and first != "#" and len(rest) + 1 == width and has_values
        return line[0] if is_row else ""

    return re.sub(r"(?m)^ *#[^\r\n]*", kept, text)


def _split_comments(text: str) -> tuple[list[str], str]:
    """The lines at the top that are comments or empty, and the rest."""
    end = _COMMENTS.match(text[:HEAD_CHARACTERS]).end()  # type: ignore[union-attr]
    lines, rest = re.findall(r"([^\r\n]*)(?:\r\n|\r|\n)", text[:end]), text[end:]
    # Rows of data may start with # too: colours, say, or hashtags.
    is_data = not rest or rest.isspace() or sum(bool(re.match(r"#\w", line)) for line in lines) > 2
    return ([], text) if is_data or re.match(r"#\w", rest) else (lines, rest)


def _kept_comments(
    lines: list[str], rest: str, separator: str, header_row: int | None
) -> list[str]:
    """Empty lines, but for a comment that names the columns, as numpy.savetxt's does."""
    filled = [i for i, line in enumerate(lines) if line.strip()]
    first = next(iter(_head_rows(rest, separator)), [""]) if filled else [""]
    width = len(first) - (first[-1] == "" and separator == " ")
    kept = [""] * len(lines)
    for i in filled:
        names = re.sub(r"^\s*[#%/]+ +(?!of )", "", lines[i]).replace("\t", separator)
        is_even = len(next(records(names.rstrip(" "), separator), [])) == width
        is_glued = names == lines[i] and width > 1  # As in #name, which may be a cell.
        is_last_word = i == filled[-1] and any(map(is_number, first))
        if header_row == i + 1 or (is_even and (is_glued or (is_last_word and header_row is None))):
            kept[i] = names
    return kept
