"""A sheet's merged cells, which hold their value in the top left corner alone."""

import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd


class Merge(NamedTuple):
    rows: range  # By their numbers in the file.
    columns: range


def merges_of(sheet: Any, path: Path) -> list[Merge]:
    """`sheet` is calamine's, which knows the merges of .xlsx and .xls."""
    if (ranges := sheet.merged_cell_ranges) is not None:
        return [
            Merge(range(top + 1, bottom + 2), range(left, right + 1))
            for (top, left), (bottom, right) in ranges
        ]
    with zipfile.ZipFile(path) as archive:
        is_open_document = "content.xml" in archive.namelist()
        return list(_of_open_document(archive, sheet.name)) if is_open_document else []


def _of_open_document(archive: zipfile.ZipFile, wanted: str) -> Iterator[Merge]:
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


def filled_down(body: pd.DataFrame, merges: Sequence[Merge]) -> pd.DataFrame:
    """Each row of a merged cell gets its value, unless that cell starts above `body`."""
    tall = [
        (rows, columns[0])
        for rows, columns in merges
        if len(rows) > 1 and rows[0] in body.index and columns[0] in body.columns
    ]
    if not tall:
        return body
    cells, numbers = body.to_numpy(object, copy=True), body.index.to_numpy()
    for rows, column in tall:
        top, end = numbers.searchsorted([rows.start, rows.stop])
        cells[top:end, column] = cells[top, column]
    return pd.DataFrame(cells, body.index, dtype=object)
