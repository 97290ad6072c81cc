"""Sets a table as LaTeX floats that fit a page of two columns.

A narrow table takes one column, and any other the whole width. Long texts wrap, and what is still
too wide or too long continues in further floats. `longtable` cannot be used in two columns.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

# In points, and a little under those of the usual templates.
_COLUMN, _PAGE_WIDTH, _PAGE_HEIGHT = 215, 450, 520
_LINE = 9.5
_GAP = 7  # Between two of the table's columns.
_NARROWEST_TEXT, _NARROWEST_HEADING = 85, 40
_TEXT_IN_PARTS = 110  # The width of a text, in a table that is too wide anyway.
_FURNITURE = 75  # The caption and the rules.
# A size in points, since the class's own \footnotesize may be wider than was reckoned with.
_TYPE = rf"\fontsize{{8}}{{{_LINE}}}\selectfont\setlength{{\tabcolsep}}{{{_GAP / 2}pt}}"
_SYMBOLS = {"±": "pm", "×": "times", "≥": "geq", "≤": "leq", "↑": "uparrow", "↓": "downarrow"}
_SYMBOLS |= {"ℓ": "ell", "≈": "approx", "∞": "infty", "→": "rightarrow", "µ": "mu", "ς": "varsigma"}
_SYMBOLS |= {"†": "dagger", "‡": "ddagger"}
_SYMBOLS |= {  # LaTeX has no command for a letter that looks like a Latin one.
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA").lower()
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS |= {letter.upper(): _SYMBOLS[letter].title() for letter in "γδθλξπσυφψω"}
_SIGNS = {"~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"\\text{name}{{}}" for character, name in _SIGNS.items()},
    **{character: f"$\\{name}$" for character, name in _SYMBOLS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "\\": r"\textbackslash{}",
    "−": "$-$",
    "°": r"$^\circ$",
    "\n": " ",
}
# Points in Computer Modern at 8 pt, which is wider than Times. Others count as capitals.
_WIDTHS = {
    character: width
    for characters, width in {
        " fijl.,:;!'|[]": 2.7,
        "()-rstI": 3.4,
        "0123456789acegoz/*_–↑↓†‡J": 4.25,
        "bdhknpquvxy": 4.75,
        "mMW%—…→∞": 8.0,
    }.items()
    for character in characters
}
_CAPITAL = 6.6
_BOLD = 1.16


class Cell(NamedTuple):
    text: str
    is_bold: bool = False


class Grid(NamedTuple):
    """The first `n_keys` columns name a row, and the last `n_footer` rows sum up the others."""

    header: list[str]
    rows: list[list[Cell]]
    n_keys: int
    n_footer: int


def latex_floats(grid: Grid, title: str, note: str, label: str, number: int | None) -> str:
    """The floats share one number. The note stands under the first, which also has the label."""
    signed = [[cell._replace(text=with_minus(cell.text)) for cell in row] for row in grid.rows]
    grid, note = grid._replace(rows=signed), with_minus(note)
    widths = _widths(grid)
    is_narrow = _total(widths) <= _COLUMN
    note_lines = len(_wrapped(Cell(note), _COLUMN if is_narrow else _PAGE_WIDTH))
    heading_lines = max(len(_wrapped(Cell(n), w)) for n, w in zip(grid.header, widths, strict=True))
    room = (_PAGE_HEIGHT - _FURNITURE) / _LINE - heading_lines - note_lines
    parts = list(product(_column_parts(grid, widths), _row_parts(grid, widths, max(10, room))))

    lines = ["% Needs the booktabs package."]
    if len(parts) > 1:  # LaTeX stops if too many floats wait for a page, by either of two counts.
        lines.append(rf"\extrafloats{{{len(parts)}}}")
        lines.append(rf"\global\advance\maxdeadcycles by {3 * len(parts)}\relax")
    if number:
        lines.append(rf"\setcounter{{table}}{{{number - 1}}}")
    environment = "table" if is_narrow else "table*"
    for i, (columns, rows) in enumerate(parts):
        caption = rf"\caption{{{latex_text(f'{title}, continued' if i else title)}}}"
        if label:
            caption += rf"\label{{{label}-{i + 1}}}" if i else rf"\label{{{label}}}"
        if i:
            caption = r"\addtocounter{table}{-1}" + caption
        lines += [
            rf"\begin{{{environment}}}[tp]",
            caption,
            rf"\smallskip{_TYPE}",
            r"\centerline{%",  # It stays centred in a document whose one column is narrower.
            *_tabular(grid, widths, columns, rows),
            "}",
        ]
        if note and not i:
            lines.append(rf"\smallskip\raggedright\noindent {_breakable(note)}\par")
        lines.append(rf"\end{{{environment}}}")
    return "\n".join([*lines, ""])


def with_minus(text: str) -> str:
    """The text with a minus sign for each hyphen that starts a number."""
    return re.sub(r"(?<![^\s(\[=])-(?=\.?\d)", "−", text)


def _total(widths: Sequence[float]) -> float:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widths(grid: Grid) -> list[float]:
    """Each column's width. The widest are narrowed until the table fits, as far as that helps."""
    natural = []
    for i, name in enumerate(grid.header):
        heading = _wrapped(Cell(name), _NARROWEST_HEADING, breaks_words=False)
        cells = [*(row[i] for row in grid.rows), *map(Cell, heading)]
        natural.append(max((printed_width(*cell) for cell in cells), default=0))
    for cap in range(_PAGE_WIDTH, _NARROWEST_TEXT, -5):
        if _total(widths := [min(width, cap) for width in natural]) <= _PAGE_WIDTH:
            return widths
    keys = min(_TEXT_IN_PARTS, 0.7 * _PAGE_WIDTH / max(1, grid.n_keys))
    return [min(w, keys if i < grid.n_keys else _TEXT_IN_PARTS) for i, w in enumerate(natural)]


def _column_parts(grid: Grid, widths: list[float]) -> list[list[int]]:
    """The fewest even parts that fit. Each starts with the columns that name the rows."""
    keys, values = list(range(grid.n_keys)), list(range(grid.n_keys, len(widths)))
    parts = [keys]
    for count in range(1, len(values) + 1):
        size = math.ceil(len(values) / count)
        parts = [keys + values[start : start + size] for start in range(0, len(values), size)]
        if all(_total([widths[i] for i in part]) <= _PAGE_WIDTH for part in parts):
            break
    return parts


def _row_parts(grid: Grid, widths: list[float], room: float) -> list[list[int]]:
    """Even parts of at most `room` lines. A row stays with those that continue or sum it up."""
    heights = [max(map(len, map(_wrapped, row, widths))) for row in grid.rows]
    blocks: list[list[int]] = []
    for i, row in enumerate(grid.rows):
        is_tied = not row[0].text or i >= len(grid.rows) - grid.n_footer
        if blocks and is_tied and sum(heights[j] for j in [*blocks[-1], i]) <= room:
            blocks[-1].append(i)
        else:
            blocks.append([i])
    even = sum(heights) / max(1, math.ceil(sum(heights) / room))
    parts: list[list[int]] = [[]]
    for block in blocks:
        filled = sum(heights[i] for i in parts[-1])
        if parts[-1] and (filled >= even or filled + sum(heights[i] for i in block) > room):
            parts.append([])
        parts[-1] += block
    return parts


def _tabular(grid: Grid, widths: list[float], columns: list[int], rows: list[int]) -> Iterator[str]:
    sides = ["l" if i < grid.n_keys else "r" for i in range(len(widths))]

    def line(cells: list[Cell], anchor: str) -> str:
        texts = (_cell(cells[i], widths[i], sides[i], anchor) for i in columns)
        return " & ".join(texts) + r" \\"

    yield rf"\begin{{tabular}}{{@{{}}{''.join(sides[i] for i in columns)}@{{}}}}"
    yield from (r"\toprule", line(list(map(Cell, grid.header)), "b"), r"\midrule")
    for i in rows:
        if i == len(grid.rows) - grid.n_footer:
            yield r"\midrule"
        yield line(grid.rows[i], "t")
    yield from (r"\bottomrule", r"\end{tabular}%")


def _cell(cell: Cell, width: float, side: str, anchor: str) -> str:
    lines = [latex_text(line) for line in _wrapped(cell, width)]
    if cell.is_bold:
        lines = [rf"\textbf{{{line}}}" for line in lines]
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _wrapped(cell: Cell, width: float, breaks_words: bool = True) -> list[str]:
    """A cell's lines. A word that is too long breaks after a / or a _, or else anywhere."""

    def fits(text: str) -> bool:
        return printed_width(text.rstrip(), cell.is_bold) <= width

    if fits(cell.text):
        return [cell.text]
    pieces = re.findall(r"\S+(?: [†‡°]+)?\s*", cell.text)  # A mark stays with its word.
    for pattern in (r"[^/_]*[/_]\s*|[^/_]+", r"\S\s*") if breaks_words else ():
        pieces = [
            p for each in pieces for p in ([each] if fits(each) else re.findall(pattern, each))
        ]
    lines = [""]
    for piece in pieces:
        if lines[-1] and not fits(lines[-1] + piece):
            lines.append("")
        lines[-1] += piece
    return [line.rstrip() for line in lines]


def _breakable(note: str) -> str:
    """A note's text, in which a long name or path may break."""
    words = (r"\allowbreak{}".join(map(latex_text, _wrapped(Cell(w), 150))) for w in note.split())
    return " ".join(words)


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character) or _typeset(character) for character in text)


def _typeset(character: str) -> str:
    """A character that pdflatex knows. Any other loses its accent, or becomes a ?."""
    if (
        character.isascii()
        or character in "–—‘’“”…"
        or ("À" <= character <= "ü" and character not in "ÐðÞþ")
    ):
        return character
    plain = unicodedata.normalize("NFKD", character)[0]
    return _LATEX.get(plain) or (plain if plain.isascii() else "?")


def printed_width(text: str, is_bold: bool = False) -> float:
    """The text's width in points, in a table's type. It errs on the wide side."""
    return sum(_WIDTHS.get(character, _CAPITAL) for character in text) * (_BOLD if is_bold else 1)
