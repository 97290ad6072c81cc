"""Opens a user's file, whatever its format."""

import json
import re
import zipfile
from collections.abc import Callable
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet

from data_prep.errors import DataError, one_line
from data_prep.tables.delimited import decode, read_delimited
from data_prep.tables.layout import is_blank, to_table
from data_prep.tables.table import ReadOptions, UserTable, listed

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
        raise DataError("The file has no data rows.")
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
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiubV":
        raise DataError(
            f"The array must be a table of numbers, not {array.ndim}-D of {array.dtype}."
        )
    frame = pd.DataFrame(np.array(array, array.dtype.newbyteorder("=")))
    return _named(frame if array.dtype.names else frame.rename(columns=lambda i: f"column_{i + 1}"))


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


def _restore_error_cells(path: Path, sheet: str, rows: list[list[Any]]) -> None:
    """The fast reader gives #DIV/0! and its like as empty cells. A slower one can tell them."""
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if not any(b't="e"' in archive.read(name) for name in sheets):
            return
    import openpyxl

    with closing(openpyxl.load_workbook(path, read_only=True, data_only=True)) as book:
        for cell in chain.from_iterable(book[sheet].iter_rows()):
            if cell.data_type == "e":
                rows[cell.row - 1][cell.column - 1] = cell.value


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
        _restore_error_cells(path, name, rows)
    filled = {
        number: list(map(_workbook_cell, row))
        for number, row in enumerate(rows, 1)
        if not all(map(is_blank, row))
    }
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
    table = _named(
        pd.DataFrame(
            {"file": [p.as_posix() for p in paths], "folder": [p.parent.as_posix() for p in paths]}
        )
    )
    if others := len(files) - len(images):
        table.notes.append(f"{others:,} file(s) that are not images are left out.")
    return table


_READERS: dict[str, Callable[[Path, ReadOptions], UserTable]] = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt", ".dat", ".data"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"], _read_workbook),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], _read_json_lines),
    ".parquet": _read_parquet,
    ".arff": _read_arff,
    ".npy": _read_npy,
}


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
