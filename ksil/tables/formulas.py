"""Keeps a spreadsheet from running a text file's cells: an apostrophe marks such a cell as text."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from ksil.tables.numerals import is_missing, is_number

# One that has the mark already gets another, so that taking one off gives every cell back.
_START = r"^'*[\s\x00-\x1f]*[-+=@－＋＝＠]"
_PLAIN = r"^\s*([-+]?[\d.,]+([eE][-+]?\d+)?|-inf|[-+/ ]+)\s*$"
_TELEPHONE = re.compile(r"\+([ ()./-]*\d){7,}\)?( ?(x|ext\.?) ?\d+)?")


def _is_formula(cell: str) -> bool:
    text = cell.lstrip("'").strip()
    is_amount = is_number(text) and not re.search(r"[(!|=]", text)
    return not (is_amount or is_missing(text) or _TELEPHONE.fullmatch(text))


def _formulas(cells: pa.Array) -> pa.Array:
    """The different cells that need the mark. Numbers and telephone numbers do not."""
    found = cells.filter(pc.match_substring_regex(cells, _START))
    found = pc.unique(found.filter(pc.invert(pc.match_substring_regex(found, _PLAIN))))
    return found.filter(pa.array(map(_is_formula, found.to_pylist()), pa.bool_()))


def marked(cells: pa.Array) -> tuple[pa.Array, int]:
    """The cells, and how many of them got the mark."""
    if not len(formulas := _formulas(cells)):
        return cells, 0
    needs_mark = pc.is_in(cells, formulas)
    with_mark = pc.utf8_replace_slice(cells, 0, 0, "'")
    return pc.if_else(needs_mark, with_mark, cells), pc.sum(needs_mark).as_py()


def unmarked(cells: pa.Array) -> pa.Array:
    formulas = _formulas(cells.filter(pc.starts_with(cells, "'")))
    if not len(formulas):
        return cells
    return pc.if_else(pc.is_in(cells, formulas), pc.utf8_slice_codeunits(cells, 1), cells)
