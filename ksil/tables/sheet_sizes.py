"""Measures a workbook before it is loaded: the reader makes room for every cell up to the last."""

import re
import struct
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from xlsxwriter.utility import xl_cell_to_rowcol

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^>]*\br=)[^>]*)?>")
_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^>]*?\br=["'](\d+))?""")
_SHARED = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d+)""")


class Extent(NamedTuple):
    rows: int
    columns: int
    text_bytes: int = 0  # Of texts that are stored once, and copied into each of their cells.


def shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    names = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    return list(map(len, re.split(rb"<(?:\w+:)?si\b", archive.read(names[0]))[1:])) if names else []


def of_xml_sheet(content: bytes, lengths: list[int]) -> Extent:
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


def of_binary_sheet(content: bytes) -> Extent:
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


def of_open_document(archive: zipfile.ZipFile) -> Iterator[Extent]:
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
