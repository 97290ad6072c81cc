"""Opens a user's file, whatever its format."""

import bz2
import gzip
import json
import lzma
import posixpath
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow.parquet
import scipy
from xlsxwriter.utility import xl_cell_to_rowcol

from ksil.errors import DataError, one_line
from ksil.tables.delimited import decode, read_delimited
from ksil.tables.layout import is_blank, to_table
from ksil.tables.table import ReadOptions, UserTable, listed

MAX_BYTES = 2 * 10**9
MAX_WORKBOOK_BYTES = 2 * 10**8  # Workbooks are compressed.
MAX_CELLS = 250 * 10**6
IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp")


def _check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise DataError(
            f"The input has {size:,} {unit}, over the limit of {limit:,}. "
            "For data of this size, fit KSil on a Dask array: see docs/dask.md."
        )


def _named(frame: pd.DataFrame, rows: Any = None) -> UserTable:
    """For formats that name their columns. Rows count from 1 unless `rows` numbers them."""
    if frame.empty:
        raise DataError("The table has no data rows.")
    cells = frame.set_axis(range(frame.shape[1]), axis=1)
    return UserTable(
        list(map(str, frame.columns)), cells.set_axis(rows or range(1, len(frame) + 1))
    )


def _read_parquet(path: Path, _: ReadOptions) -> UserTable:
    file = pyarrow.parquet.ParquetFile(path)
    _check_size(file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
    return _named(file.read().to_pandas(types_mapper=pd.ArrowDtype, ignore_metadata=True))


def _read_npy(path: Path, _: ReadOptions) -> UserTable:
    array = np.lib.format.open_memmap(path, "r")  # Refuses pickled objects.
    _check_size(array.size, MAX_CELLS, "cells")
    if array.dtype.kind not in "fiubV":
        raise DataError(f"The array must hold numbers, not {array.dtype}.")
    return table_of(np.array(array, array.dtype.newbyteorder("=")))


def as_frame(data: Any) -> pd.DataFrame:
    """Columns that have no names get those of a file without a header."""
    if scipy.sparse.issparse(data):
        raise DataError("The recipe takes dense data. For a sparse matrix, use KSil itself.")
    try:
        frame = pd.DataFrame(data.to_pandas() if hasattr(data, "to_pandas") else data, copy=False)
    except (ValueError, TypeError) as error:
        raise DataError(f"Give a path, a DataFrame or a 2-D array ({one_line(error)}).") from error
    is_named = isinstance(data, pd.DataFrame) or not isinstance(frame.columns, pd.RangeIndex)
    return frame if is_named else frame.rename(columns=lambda i: f"column_{i + 1}")


def table_of(data: Any) -> UserTable:
    """For a DataFrame, or anything that pandas makes one of."""
    return _named(as_frame(data))


def _read_json_lines(path: Path, options: ReadOptions) -> UserTable:
    records = {}
    for number, line in enumerate(re.split(r"\r\n|\r|\n", decode(path, options.encoding)[0]), 1):
        if line.strip():
            try:
                records[number] = json.loads(line)
            except ValueError as error:
                raise DataError(f"Line {number} is not JSON: {one_line(error)}.") from error
            if not isinstance(records[number], dict):
                raise DataError(f"Line {number} is not a JSON object. Each line must be one row.")
    return _named(pd.DataFrame(list(records.values()), dtype=object), list(records))


def _read_arff(path: Path, options: ReadOptions) -> UserTable:
    import arff

    content = arff.loads(re.sub(r"\r\n?", "\n", decode(path, options.encoding)[0]))
    frame = pd.DataFrame(content["data"], columns=[name for name, _ in content["attributes"]])
    nominal = {name: "category" for name, kind in content["attributes"] if isinstance(kind, list)}
    return _named(frame.astype(nominal).convert_dtypes())


def _workbook_cell(cell: Any) -> Any:
    """The reader gives whole numbers as floats, and empty cells as empty texts."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return None if cell == "" else cell


def _error_cells(path: Path, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of #DIV/0! and its like, which the reader gives as empty cells."""
    with zipfile.ZipFile(path) as archive:
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        ids = next(s for s in book.iterfind(".//{*}sheet") if s.get("name") == sheet).attrib
        link = next(value for key, value in ids.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        content = archive.read(posixpath.join("/xl", target).lstrip("/"))
    if b't="e"' in content:
        for cell in ElementTree.fromstring(content).iterfind(".//{*}c[@t='e'][@r]"):
            row, column = xl_cell_to_rowcol(cell.attrib["r"])
            yield row, column, cell.findtext("{*}v", "#ERROR")


def _read_workbook(path: Path, options: ReadOptions) -> UserTable:
    from python_calamine import CalamineWorkbook

    _check_size(path.stat().st_size, MAX_WORKBOOK_BYTES, "bytes")
    with CalamineWorkbook.from_path(path) as book:
        names = book.sheet_names
        if options.sheet and options.sheet not in names:
            raise DataError(
                f"There is no sheet '{options.sheet}'. The sheets are: {listed(names, 30)}."
            )
        sheets = {
            name: book.get_sheet_by_name(name)
            for name in ([options.sheet] if options.sheet else names)
        }
        name = max(sheets, key=lambda name: sheets[name].height * sheets[name].width)
        rows = sheets[name].to_python(skip_empty_area=False)
    if zipfile.is_zipfile(path) and path.suffix.lower() in (".xlsx", ".xlsm"):
        for row, column, text in _error_cells(path, name):
            rows[row][column] = text
    numbered = ((i, row) for i, row in enumerate(rows, 1) if not all(map(is_blank, row)))
    filled = {number: list(map(_workbook_cell, row)) for number, row in numbered}
    table = to_table(pd.DataFrame(list(filled.values()), list(filled), dtype=object), options)
    if len(sheets) > 1:
        table.notes.append(f"Read '{name}', the largest of {len(sheets)} sheets (see --sheet).")
    return table


def _read_image_folder(folder: Path) -> UserTable:
    files = [p for p in sorted(folder.rglob("*")) if p.is_file()]
    files = [
        p for p in files if not any(part.startswith(".") for part in p.relative_to(folder).parts)
    ]
    images = [p for p in files if p.suffix.lower() in IMAGE_SUFFIXES]
    if not images:
        raise DataError(f"The folder holds no images ({', '.join(IMAGE_SUFFIXES)}).")
    _check_size(sum(image.stat().st_size for image in images), MAX_BYTES, "bytes")
    paths = [image.relative_to(folder) for image in images]
    rows = [{"file": path.as_posix(), "folder": path.parent.as_posix()} for path in paths]
    table = table_of(rows)
    if others := len(files) - len(images):
        table.notes.append(f"{others:,} file(s) that are not images are left out.")
    return table


def _open_zip(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        if len(names := archive.namelist()) != 1:
            raise DataError(f"The archive must hold one table, and has: {listed(names, 10)}.")
        return archive.open(names[0])


_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open, ".zip": _open_zip}


def _read_packed(path: Path, options: ReadOptions) -> UserTable:
    with tempfile.TemporaryDirectory() as folder, _OPENERS[path.suffix.lower()](path) as packed:
        plain = Path(folder, path.stem if Path(path.stem).suffix in _READERS else "table.csv")
        with plain.open("wb") as file:
            while file.write(packed.read(2**22)):
                _check_size(file.tell(), MAX_BYTES, "bytes or more")
        return read_table(plain, options)


_READERS: dict[str, Callable[[Path, ReadOptions], UserTable]] = {
    **dict.fromkeys(_OPENERS, _read_packed),
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt", ".dat", ".data"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"], _read_workbook),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], _read_json_lines),
    ".parquet": _read_parquet,
    ".arff": _read_arff,
    ".npy": _read_npy,
}


def is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _READERS


def read_table(path: Path, options: ReadOptions) -> UserTable:
    """A folder of images gives the columns `file` and `folder`."""
    if path.is_dir():
        return _read_image_folder(path)
    if not path.exists():
        raise DataError(f"{path} does not exist.")
    if path.suffix.lower() not in _READERS:
        raise DataError(
            f"Files of type '{path.suffix}' cannot be read. Use one of: {', '.join(_READERS)}."
        )
    _check_size(path.stat().st_size, MAX_BYTES, "bytes")
    try:
        return _READERS[path.suffix.lower()](path, options)
    except DataError:
        raise
    except Exception as error:  # Each format's library has errors of its own.
        raise DataError(
            f"{path.name} cannot be read as {path.suffix}: {one_line(error)}."
        ) from error
