"""Finds how delimited text is written: its separator, its alignment and its comments."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from ksil.tables.layout import HEAD_ROWS
from ksil.tables.numerals import is_number
from ksil.tables.options import ReadOptions

# In order of preference: commas may also be decimal marks, and spaces are in any text.
_SEPARATORS = "\t;|,"
HEAD_CHARACTERS = 2_000_000
_ONE_COLUMN_OF_R = re.compile(r'"[^"\r\n]+"\r?\n("\d+"[ \t,;][^\r\n" \t,;]+\r?\n){3}')
_COMMENTS = re.compile(r"(?:[ \t]*(?:(?:#|%[ %]|// )[^\r\n]*)?(?:\r\n|\r|\n))*")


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
