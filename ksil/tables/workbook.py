"""Reads a sheet of an Excel or OpenDocument workbook."""

import posixpath
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pandas as pd
from xlsxwriter.utility import xl_cell_to_rowcol

from ksil.errors import DataError
from ksil.tables import sheet_sizes
from ksil.tables.layout import to_table
from ksil.tables.limits import MAX_WORKBOOK_BYTES, Allowance, check_size
from ksil.tables.merged_cells import merges_of
from ksil.tables.numerals import is_blank
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable, listed

_CELL_BYTES = 40  # In the reader, and then in a list.
_CURE = "Delete any stray cell far from the table, or save the sheet as CSV."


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
            found = list(sheet_sizes.of_open_document(archive))
        elif parts:
            lengths, read = (
                sheet_sizes.shared_lengths(archive),
                [wanted] if wanted in parts else parts,
            )
            found = [sheet_sizes.of_xml_sheet(archive.read(parts[name]), lengths) for name in read]
        else:
            sheets = (name for name in members if "worksheets/" in name and name.endswith(".bin"))
            found = [sheet_sizes.of_binary_sheet(archive.read(name)) for name in sheets]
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
