"""Where results may be written. All of it is checked before the fit."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ksil.errors import DataError
from ksil.tables.readers import IMAGE_SUFFIXES, PACKED_SUFFIXES, files_read
from ksil.tables.table import UserTable
from ksil.tables.writers import WRITERS, is_copy

_ENDINGS = {
    "table": tuple(WRITERS),
    "plot": (".png", ".pdf", ".svg"),
    "report": (".html", ".htm"),
    "query": (".sql",),
    "model": (".ksil",),
}
_STARTS = {"report": rb"(?i)\s*<!doctype html", "query": rb"((--|/\*).*\s+)*(SELECT|WITH)\s"}


def default_output(source: Path) -> Path:
    """A name in the working folder, in the input's format where that can be written."""
    name = Path(source.resolve().name or "table")
    while name.suffix.lower() in PACKED_SUFFIXES and not source.is_dir():
        name = Path(name.stem)
    suffix = name.suffix.lower()
    fallback = ".xlsx" if suffix in (".xls", ".xlsm") else ".csv"
    return Path(f"{name.stem}_clustered{suffix if suffix in WRITERS else fallback}")


def check_default_output(path: Path, table: UserTable) -> None:
    """A name that the user did not choose may replace only an earlier result for the same rows."""
    if path.exists() and path.stat().st_size and not is_copy(path, table):
        raise DataError(
            f"{path} exists, and is not a result for these same rows. Choose another name with "
            f"-o, or replace it with -o {path}."
        )


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Make an error name the user's file, and not the scratch file that stands in for it."""
    try:
        yield path
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"{path} cannot be written: {cause}") from error


def check_outputs(given: list[Path | None], **named: Path | None) -> None:
    """No output may replace an input, or a file of another kind. Each keyword is a kind."""
    inputs, outputs = list(filter(None, given)), {k: path for k, path in named.items() if path}
    for kind, output in outputs.items():
        if any(_is_read(output, path) for path in inputs):
            raise DataError(
                f"{output} is the input, which is never overwritten. Choose another name."
            )
        if sum(_is_same(output, other) for other in outputs.values()) > 1:
            raise DataError(f"{output} is named for two results. Give each its own file.")
        if output.suffix.lower() in IMAGE_SUFFIXES and any(_is_in(output, p) for p in inputs):
            raise DataError(f"{output} would be read as input by the next run. Put it elsewhere.")
        if kind in ("table", "plot") and output.suffix.lower() not in _ENDINGS[kind]:
            noun = "output" if kind == "table" else kind
            raise DataError(f"The {noun}'s name must end in one of: {', '.join(_ENDINGS[kind])}.")
        _check_place(output)
        if output.exists() and output.stat().st_size and _kind_of(output) != kind:
            raise DataError(
                f"{output} exists and is not a {kind}, so it is not overwritten. Choose another "
                "name, or delete it."
            )


def _is_same(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve() or (
        first.exists() and second.exists() and first.samefile(second)
    )


def _is_in(output: Path, folder: Path) -> bool:
    return output.resolve().is_relative_to(folder.resolve())


def _is_read(output: Path, source: Path) -> bool:
    files = files_read(source) if output.is_file() else [source]
    return any(_is_same(output, file) for file in files)


def _check_place(output: Path) -> None:
    if output.exists() and not output.is_file():
        what = "a folder" if output.is_dir() else "a pipe or a device"
        raise DataError(f"{output} is {what}. Give a file name.")
    if output.exists() and not os.access(output, os.W_OK):
        raise DataError(f"{output} cannot be written: it is read-only.")
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise DataError(f"{output} cannot be written: {folder} is not a writable folder.")


def _kind_of(path: Path) -> str | None:
    """A model, a report and a query may have any name, so what a file holds comes first."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if "model.json" in archive.namelist():
                return "model"
    with path.open("rb") as file:
        head = file.read(2000)
    kinds = [kind for kind, start in _STARTS.items() if re.match(start, head)]
    suffix = path.resolve().suffix.lower() or path.suffix.lower()
    return next(iter(kinds + [kind for kind, own in _ENDINGS.items() if suffix in own]), None)
