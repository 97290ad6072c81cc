"""Opens a user's file, folder or archive, whatever its format."""

import bz2
import gzip
import lzma
import re
import tarfile
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from PIL import Image
from python_calamine import CalamineError

from ksil.errors import DataError, one_line
from ksil.tables.arff import read_arff
from ksil.tables.delimited import HEAD_CHARACTERS, read_delimited
from ksil.tables.json_records import read_json
from ksil.tables.lakes import logged_parts, partition_keys
from ksil.tables.limits import MAX_BYTES, MAX_CELLS, Allowance, check_size
from ksil.tables.options import ReadOptions
from ksil.tables.parquet import ParquetTable, read_parquet, read_parts
from ksil.tables.table import UserTable, listed, n_results, table_of
from ksil.tables.workbook import first_row, read_workbook

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".gif", ".tif", ".tiff", ".webp")
_MOST_LAYERS = 3  # Of packing.
_SIGNATURES = {
    b"\x1f\x8b": ".gz",
    b"\xfd7zXZ": ".xz",
    b"\x28\xb5\x2f\xfd": ".zst",
    b"\x04\x22\x4d\x18": ".lz4",
    b"PAR1\x15": ".parquet",
    b"\x93NUMPY": ".npy",
    b"\xd0\xcf\x11\xe0": ".xls",
    **{b"BZh%d1AY&SY" % level: ".bz2" for level in range(1, 10)},
}
_PART = re.compile(r"part-|\d{6}_\d+(_copy_\d+)?$")  # As Spark and Hive name them.
_NOT_DRAWN = ("BUFR", "EPS", "GRIB", "HDF5", "MPEG", "WMF")  # Pillow only recognises these.
_PROSE = re.compile(r"(?i)readme|licen[cs]e|citation|changelog")

_CURE = "If it really holds that much, unpack it first."
_STREAMS: dict[str, Callable[[Path], Any]] = {
    **dict.fromkeys([".gz", ".gzip", ".tgz"], gzip.open),
    ".bz2": bz2.open,
    **dict.fromkeys([".xz", ".lzma"], lzma.open),
    **dict.fromkeys([".zst", ".zstd"], partial(pa.input_stream, compression="zstd")),
    ".lz4": partial(pa.input_stream, compression="lz4"),
    ".br": partial(pa.input_stream, compression="brotli"),
}
PACKED_SUFFIXES = (*_STREAMS, ".zip", ".tar")


def _read_npy(path: Path, *_: object) -> UserTable:
    array = np.lib.format.open_memmap(path, "r")  # Refuses pickled objects.
    check_size(array.size, MAX_CELLS, "cells")
    if array.dtype.kind not in "fiubV":
        raise DataError(f"The array must hold numbers, not {array.dtype}.")
    return table_of(np.array(array, array.dtype.newbyteorder("=")))


_READERS: dict[str, Callable[[Path, ReadOptions, Allowance], UserTable]] = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".data"], read_delimited),
    **dict.fromkeys([".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"], read_workbook),
    **dict.fromkeys([".jsonl", ".ndjson", ".json"], read_json),
    **dict.fromkeys([".parquet", ".pq"], read_parquet),
    ".arff": read_arff,
    ".npy": _read_npy,
}
_SUFFIXES = (*_READERS, *PACKED_SUFFIXES)


def is_table(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in _SUFFIXES


def read_table(path: Path, options: ReadOptions) -> UserTable:
    """A folder holds images, which give the columns `file` and `folder`, or one table's parts."""
    table = _read_path(path, options)
    table.pass_over(options.skip_rows)
    return table


def large_parquet(path: Path, most_cells: int) -> ParquetTable | None:
    """The parts of a Parquet file or folder, if it has more cells than these."""
    files = files_read(path) if path.is_dir() or path.is_file() else []
    if not files or any(_format_of(file) != ".parquet" for file in files):
        return None
    try:
        parts = ParquetTable(files, path if path.is_dir() else path.parent)
        if parts.n_cells <= most_cells:
            return None
        parts.check_sizes()
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{path.name} cannot be read as .parquet: {one_line(error)}.") from error
    return parts


def files_read(path: Path) -> list[Path]:
    """A file itself; or a folder's pictures, or else its table's parts."""
    if not path.is_dir():
        return [path]
    return list(filter(_is_picture, _files_in(path))) or _tables_in(path)


def _is_picture(path: Path) -> bool:
    """By a usual ending, so that a damaged one is refused; or else if Pillow opens it."""
    if path.suffix.lower() in (*IMAGE_SUFFIXES, *_SUFFIXES):
        return path.suffix.lower() in IMAGE_SUFFIXES
    try:
        with Image.open(path) as image:
            return image.format not in _NOT_DRAWN
    except Image.DecompressionBombError:
        return True
    except (OSError, ValueError):
        return False


def _by_format(files: list[Path]) -> str:
    counts = Counter(file.suffix.lower() or "with no extension" for file in files)
    return listed([f"{count:,} {suffix}" for suffix, count in counts.most_common()], 8)


def _files_in(folder: Path) -> list[Path]:
    files = sorted(folder.rglob("*"))
    return [file for file in files if file.is_file() and not is_hidden(file.relative_to(folder))]


def _read_path(path: Path, options: ReadOptions) -> UserTable:
    if not path.exists():
        raise DataError(f"{path} does not exist.")
    if not path.is_dir():
        if path.is_fifo():
            raise DataError(f"{path} is a pipe, which only the command reads. Save it to a file.")
        if not path.stat().st_size:
            raise DataError("The file is empty.")
        check_size(path.stat().st_size, MAX_BYTES, "bytes")
        return _read_files([path], path.parent, options, Allowance(path.stat().st_size))
    if not (files := files_read(path)):
        others = f", but only other files: {_by_format(_files_in(path))}" * bool(_files_in(path))
        raise DataError(f"The folder holds no images that can be opened, and no table{others}.")
    check_size(size := sum(file.stat().st_size for file in files), MAX_BYTES, "bytes")
    if _is_picture(files[0]):
        return _list_images(files, path)
    return _read_files(files, path, options, Allowance(size))


def _list_images(images: list[Path], folder: Path) -> UserTable:
    paths = [image.relative_to(folder) for image in images]
    table = table_of([{"file": p.as_posix(), "folder": p.parent.as_posix()} for p in paths])
    table.image_folder = folder
    if others := sorted(set(_files_in(folder)) - set(images)):
        table.notes.append(
            f"{len(others):,} file(s) cannot be opened as images, and are left out: "
            f"{_by_format(others)}."
        )
    return table


def _tables_in(folder: Path) -> list[Path]:
    """In natural order, so that part 10 follows part 9. A result beside the parts is none."""
    logged = logged_parts(folder)
    tables = logged or list(filter(_is_part, _files_in(folder)))
    if len(tables) > 1 and not logged:
        counts = list(map(_n_results_in, tables))
        fewest = min(counts)
        tables = [path for path, count in zip(tables, counts, strict=True) if count == fewest]
    return sorted(tables, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


def _is_part(path: Path) -> bool:
    if is_table(path):
        return not _PROSE.match(path.name)
    is_named = bool(_PART.match(path.name) and path.stat().st_size)
    return is_named or (not path.name.startswith("_") and _format_of(path) == ".parquet")


def _n_results_in(path: Path) -> int:
    """By the header, in the formats that K-Sil writes."""
    kind = _format_of(path)
    with suppress(pa.ArrowException, CalamineError):  # Its reader names the damage.
        if kind == ".parquet":
            return n_results(pq.read_schema(path).names)
        if kind == ".xlsx":
            return n_results(first_row(path, Allowance(path.stat().st_size)))
    with path.open(encoding="utf-8", errors="replace") as file:
        line = file.readline(HEAD_CHARACTERS)
    return n_results(re.findall(r'"(\w+)": ' if kind == ".jsonl" else r"\w+", line))


def _format_of(path: Path) -> str:
    """By its first bytes where they tell, since names mislead."""
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(512)
    if head[257:262] == b"ustar" and b"\0" in head:
        return ".tar"
    if head.startswith(b"PK\3\4") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            is_book = {"[Content_Types].xml", "content.xml"} & set(archive.namelist())
        return ".zip" if not is_book else suffix if suffix == ".docx" else ".xlsx"
    if not suffix and re.match(rb'\s*\[?\s*\{\s*"', head):
        return ".json"  # A pipe has no name to go by.
    if suffix == ".xls" and b"\t" in head and not head.startswith(b"\xd0\xcf"):
        return ".tsv"  # Many programs export that under this name.
    return next((kind for start, kind in _SIGNATURES.items() if head.startswith(start)), suffix)


def _read_files(
    paths: list[Path], root: Path, options: ReadOptions, allowance: Allowance, layer: int = 0
) -> UserTable:
    path, suffix = paths[0], paths[0].suffix
    try:
        formats = list(map(_format_of, paths))
        suffix = formats[0]
        if set(formats) == {".parquet"}:
            return read_parts(paths, root, allowance)
        if len(paths) > 1:
            share = allowance._replace(n_parts=allowance.n_parts * len(paths))
            parts = [_read_files([p], root, options, share, layer) for p in paths]
            return _stacked(paths, root, parts)
        if suffix in PACKED_SUFFIXES:
            return _read_packed(path, suffix, options, allowance, layer + 1)
        if suffix not in _READERS and suffix and not layer:
            raise DataError(
                f"Files of type '{suffix}' cannot be read. Use one of: {', '.join(_SUFFIXES)}."
            )
        if not path.suffix and _PART.match(path.name):  # Its separator would pass for binary data.
            options = replace(options, encoding=options.encoding or "utf-8")
        return _READERS.get(suffix, read_delimited)(path, options, allowance)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Each format's library has errors of its own.
        raise DataError(f"{path.name} cannot be read as {suffix}: {one_line(error)}.") from error


def _read_packed(
    path: Path, suffix: str, options: ReadOptions, allowance: Allowance, layer: int
) -> UserTable:
    if layer > _MOST_LAYERS:
        raise DataError(f"{path.name} is packed too many times over. Unpack it first.")
    with tempfile.TemporaryDirectory() as folder:
        files = unpack(path, suffix, Path(folder), allowance)
        if not (tables := files if len(files) == 1 else _tables_in(Path(folder))):
            names = listed([file.name for file in files], 5) or "nothing"
            raise DataError(
                f"The archive holds no table, but {names}. For images, unpack it into a folder."
            )
        return _read_files(tables, Path(folder), options, allowance, layer)


def _stacked(paths: list[Path], root: Path, parts: list[UserTable]) -> UserTable:
    """Rows are numbered as if the parts were one file."""
    for path, part in zip(paths, parts, strict=True):
        vars(part).pop("names", None)  # They are cached, and the keys add to them.
        for key, cell in partition_keys(path, root).items():
            if key not in part.header:
                part.cells[len(part.header)] = pd.Series(cell or "", part.cells.index, "string")
                part.header = [*part.header, key]
    whole, frames, end = parts[0], [parts[0].cells], parts[0].cells.index[-1]
    for path, part in zip(paths[1:], parts[1:], strict=True):
        if part.header != whole.header:
            raise DataError(
                f"{paths[0].name} and {path.name} have different columns, so they are not parts "
                "of one table. Give one of them."
            )
        shift = end + 1 - part.cells.index[0]
        frames.append(part.cells.set_axis(part.cells.index + shift))
        whole.passed_over += [row + shift for row in part.passed_over]
        whole.notes += [f"{path.name}: {note}" for note in part.notes if note not in whole.notes]
        end = frames[-1].index[-1]
    whole.cells = pd.concat(frames)
    whole.notes.append(f"{len(parts):,} files are read as the parts of one table.")
    return whole


def is_hidden(name: Path | PurePosixPath) -> bool:
    """Such as .DS_Store, __MACOSX, and Spark's _SUCCESS."""
    return any(part.startswith((".", "__MACOSX", "_SUCCESS", "_temporary")) for part in name.parts)


def unpack(path: Path, suffix: str, folder: Path, allowance: Allowance) -> list[Path]:
    """Gives the files, all inside `folder`."""
    files, size = [], 0
    for name, stream in _members(path, suffix, allowance):
        parts = [part.replace(":", "_") for part in name.parts if part not in ("/", "..")]
        if not parts or is_hidden(PurePosixPath(*parts)):
            continue
        files.append(target := folder.joinpath(*parts))
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while count := file.write(stream.read(2**22)):
                allowance.check(size := size + count, f"{path.name} is compressed", _CURE)
    return files


def _members(
    path: Path, suffix: str, allowance: Allowance
) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    cause = f"{path.name} is compressed"
    if suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            allowance.check(sum(each.file_size for each in archive.infolist()), cause, _CURE)
            for entry in archive.infolist():
                if not entry.is_dir():
                    yield PurePosixPath(entry.filename.replace("\\", "/")), archive.open(entry)
    elif suffix == ".tar":
        with tarfile.open(path, "r:") as tape:
            for member in tape:
                if member.isfile() and (content := tape.extractfile(member)):
                    yield PurePosixPath(member.name.replace("\\", "/")), content
    else:
        name = path.stem if path.suffix.lower() in _STREAMS else path.name
        with _STREAMS[suffix](path) as stream:
            ending = ".tar" if suffix == ".tgz" else ""
            yield PurePosixPath(name.lstrip("._") + ending), stream
