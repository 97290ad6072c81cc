"""Where results may be written. All of it is checked before any work starts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ksil.errors import DataError
from ksil.tables.readers import IMAGE_SUFFIXES, PACKED_SUFFIXES
from ksil.tables.writers import WRITERS


def default_output(source: Path) -> Path:
    """A name in the working folder, in the input's format where that can be written."""
    name = Path(source.resolve().name or "table")
    while name.suffix.lower() in PACKED_SUFFIXES and not source.is_dir():
        name = Path(name.stem)
    suffix = name.suffix.lower()
    fallback = ".xlsx" if suffix in (".xls", ".xlsm") else ".csv"
    return Path(f"{name.stem}_clustered{suffix if suffix in WRITERS else fallback}")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Make an error name the user's file, and not the scratch file that stands in for it."""
    try:
        yield path
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise OSError(error.errno, f"{path} cannot be written: {cause}") from error


def _is_same(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve() or (
        first.exists() and second.exists() and first.samefile(second)
    )


def check_outputs(given: list[Path | None], table: Path | None, *others: Path | None) -> None:
    inputs, outputs = list(filter(None, given)), list(filter(None, [table, *others]))
    for i, output in enumerate(outputs):
        is_inside_input = output.exists() and any(
            output.resolve().is_relative_to(path.resolve()) for path in inputs
        )
        is_part = is_inside_input and not any(
            file.suffix.lower() in IMAGE_SUFFIXES for path in inputs for file in path.rglob("*")
        )
        if any(_is_same(output, path) for path in inputs) or (
            is_inside_input and (output.suffix.lower() in IMAGE_SUFFIXES or is_part)
        ):
            raise DataError(
                f"{output} is the input, which is never overwritten. Choose another name."
            )
        if any(_is_same(output, other) for other in outputs[:i]):
            raise DataError(f"{output} is named for two results. Give each its own file.")
        if output.is_dir():
            raise DataError(f"{output} is a folder. Give a file name.")
        folder = next(parent for parent in output.resolve().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise DataError(f"{output} cannot be written: {folder} is not a writable folder.")
    if table and table.suffix.lower() not in WRITERS:
        raise DataError(f"The output's name must end in one of: {', '.join(WRITERS)}.")
