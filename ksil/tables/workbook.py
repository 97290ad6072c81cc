"""Reads a sheet of an Excel or OpenDocument workbook.

A workbook is measured before it is loaded: the reader makes room for every cell up to the last.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd
from xlsxwriter.utility import xl_cell_to_rowcol

from ksil.errors import DataError
from ksil.tables.header import Merge
from ksil.tables.layout import to_table
from ksil.tables.limits import MAX_WORKBOOK_BYTES, Allowance, check_size
from ksil.tables.numerals import is_blank
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, listed

_CELL_BYTES = 40  # In the reader, and then in a list.
_CURE = "Delete any stray cell far from the table, or save the sheet as CSV."

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^>]*\br=)[^>]*)?>")
_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*?\br=["'](\d+))?""")
_SHARED = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d+)""")


def read_workbook(path: Path, options: ReadOptions, allowance: Allowance) -> UserTable:
    from python_calamine import CalamineWorkbook

    check_size(path.stat().st_size, MAX_WORKBOOK_BYTES, "bytes")
    parts = _check_archive(path, options.sheet, allowance) if _is_archive(path) else {}
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        sheet, notes = _choose_sheet(book, options.sheet)
        last_row, last_column = sheet.end or (0, 0)
        allowance.check_grid(last_row + 1, last_column + 1, _CURE, _CELL_BYTES)
        rows, merges = sheet.to_python(skip_empty_area=False), merges_of(sheet, path)
    for row, column, text in _error_cells(path, parts[sheet.name]) if sheet.name in parts else ():
        rows[row][column] = text
    numbered = ((i, row) for i, row in enumerate(rows, 1) if not all(map(is_blank, row)))
    filled = {number: list(map(_cell, row)) for number, row in numbered}
    grid = pd.DataFrame(list(filled.values()), list(filled), dtype=object)
    table = to_table(grid, options, merges)
    table.notes += notes
    return table


def first_row(path: Path, allowance: Allowance) -> list[Any]:
    """Of the first sheet of a workbook that is a zip."""
    from python_calamine import CalamineWorkbook

    _check_archive(path, None, allowance)
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        return next(iter(book.get_sheet_by_index(0).to_python(nrows=1)), [])


def _choose_sheet(book: Any, wanted: str | None) -> tuple[Any, list[str]]:
    """The one that was asked for, or else the largest that the user can see; and notes."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    if wanted:
        if wanted not in book.sheet_names:
            names = listed(book.sheet_names, 30)
            raise DataError(f"There is no sheet '{wanted}'. The sheets are: {names}.")
        return book.get_sheet_by_name(wanted), []
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    hidden = [sheet.name for sheet in sheets if sheet.name not in visible]
    notes = [f"Hidden sheets are not read: {listed(hidden, 5)} (see --sheet)."] if hidden else []
    with_rows = (sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height > 1)
    largest = max(with_rows, key=lambda sheet: sheet.height * sheet.width, default=None)
    if largest is None:
        raise DataError(" ".join(["The workbook is empty, or has no data rows.", *notes]))
    if len(visible) > 1:
        notes.insert(
            0, f"Read '{largest.name}', the largest of {len(visible)} sheets (see --sheet)."
        )
    return largest, notes


def _is_archive(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _check_archive(path: Path, wanted: str | None, allowance: Allowance) -> dict[str, str]:
    """Gives the member that holds each sheet, if they are XML."""
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        size = sum(member.file_size for member in archive.infolist())
        allowance.check(size, "The workbook is highly compressed", "Save the sheet as CSV.")
        parts = _sheet_parts(archive) if "xl/workbook.xml" in members else {}
        if "content.xml" in members:
            found = list(open_document_extents(archive))
        elif parts:
            lengths, read = (
                shared_lengths(archive),
                [wanted] if wanted in parts else parts,
            )
            found = [xml_sheet_extent(archive.read(parts[name]), lengths) for name in read]
        else:
            sheets = (name for name in members if "worksheets/" in name and name.endswith(".bin"))
            found = [binary_sheet_extent(archive.read(name)) for name in sheets]
    for extent in found:
        allowance.check_grid(extent.rows, extent.columns, _CURE, _CELL_BYTES)
        allowance.check(extent.text_bytes, "A sheet repeats long texts", "Save it as CSV.")
    return parts


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: posixpath.join("/xl", targets[value]).lstrip("/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }


def _error_cells(path: Path, part: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of #DIV/0! and its like, which the reader gives as empty cells."""
    with zipfile.ZipFile(path) as archive:
        content = archive.read(part)
    if b't="e"' in content:
        for cell in ElementTree.fromstring(content).iterfind(".//{*}c[@t='e'][@r]"):
            row, column = xl_cell_to_rowcol(cell.attrib["r"])
            yield row, column, cell.findtext("{*}v", "#ERROR")


def _cell(cell: Any) -> Any:
    """The reader gives whole numbers as floats, and empty cells as empty texts."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return None if cell == "" else cell


class Extent(NamedTuple):
    rows: int
    columns: int
    text_bytes: int = 0  # Of texts that are stored once, and copied into each of their cells.


def shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    names = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    return list(map(len, re.split(rb"<(?:\w+:)?si\b", archive.read(names[0]))[1:])) if names else []


def xml_sheet_extent(content: bytes, lengths: list[int]) -> Extent:
    rows = columns = texts = start = 0
    while start < len(content):  # A stretch at a time, to keep the matches few.
        end = content.find(b"row>", start + 2**22) + 1 or len(content)
        if cells := _FILLED_CELL.findall(content, start, end):
            letters, numbers = zip(*cells, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name.upper()))
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, xl_cell_to_rowcol(f"{last.decode().upper()}1")[1] + 1)
        places = map(int, _SHARED.findall(content, start, end))
        texts += sum(lengths[place] for place in places if place < len(lengths))
        start = end
    if _UNPLACED_CELL.search(content):  # Such a cell follows the one before it.
        parts = _ROW.split(content)
        rows = max(rows, len(parts) // 2, *(int(number or 0) for number in parts[1::2]))
        columns += max((len(_UNPLACED_CELL.findall(row)) for row in parts[2::2]), default=0)
    return Extent(rows, columns, texts)


def binary_sheet_extent(content: bytes) -> Extent:
    """Of .xlsb. A record has a type and a size: type 0 starts a row, and 2 to 11 are cells."""
    at = row = rows = columns = 0

    def number() -> int:
        nonlocal at
        value = shift = 0
        while True:
            value, shift, at = value | (content[at] & 127) << shift, shift + 7, at + 1
            if content[at - 1] < 128:
                return value

    while at < len(content):
        kind, size = number(), number()
        if kind == 0:
            row = struct.unpack_from("<I", content, at)[0] + 1
        elif 2 <= kind <= 11:
            rows, columns = (
                max(rows, row),
                max(columns, struct.unpack_from("<I", content, at)[0] + 1),
            )
        at += size
    return Extent(rows, columns)


def open_document_extents(archive: zipfile.ZipFile) -> Iterator[Extent]:
    """Of each sheet of .ods, where a row or a cell may say that it repeats."""
    row = column = rows = columns = texts = row_texts = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        tag = element.tag.rpartition("}")[2]
        repeats = next((int(n) for key, n in element.items() if key.endswith("s-repeated")), 1)
        if tag.endswith("table-cell"):
            column += repeats
            if len(element) or any(key.endswith("value-type") for key in element.attrib):
                columns = max(columns, column)
                row_texts += repeats * (1 + sum(map(len, element.itertext())))
        elif tag == "table-row":
            row += repeats
            rows, texts = row if row_texts else rows, texts + repeats * row_texts
            column = row_texts = 0
            element.clear()
        elif tag == "table":
            yield Extent(rows, columns, texts)
            row = rows = columns = texts = 0


def merges_of(sheet: Any, path: Path) -> list[Merge]:
    """`sheet` is calamine's, which knows the merges of .xlsx and .xls."""
    if (ranges := sheet.merged_cell_ranges) is not None:
        return [
            Merge(range(top + 1, bottom + 2), range(left, right + 1))
            for (top, left), (bottom, right) in ranges
        ]
    with zipfile.ZipFile(path) as archive:
        is_open_document = "content.xml" in archive.namelist()
        return list(_open_document_merges(archive, sheet.name)) if is_open_document else []


def _open_document_merges(archive: zipfile.ZipFile, wanted: str) -> Iterator[Merge]:
    found: list[Merge] = []
    row, column = 1, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        tag = element.tag.rpartition("}")[2]
        given = {key.rpartition("}")[2]: value for key, value in element.items()}
        if tag.endswith("table-cell"):
            height, width = (int(given.get(f"number-{n}-spanned", 1)) for n in ("rows", "columns"))
            if height * width > 1:
                found.append(Merge(range(row, row + height), range(column, column + width)))
            column += int(given.get("number-columns-repeated", 1))
        elif tag == "table-row":
            row, column = row + int(given.get("number-rows-repeated", 1)), 0
            element.clear()
        elif tag == "table":
            if given.get("name") == wanted:
                yield from found
                return
            found, row = [], 1
