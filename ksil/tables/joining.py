"""Joins the files that the parts of a table were written to."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyarrow.parquet import ParquetFile, ParquetWriter, read_schema

from ksil.errors import DataError, one_line


def _join_texts(path: Path, parts: list[Path], has_header: bool) -> None:
    with path.open("wb") as whole:
        for part in parts:
            with part.open("rb") as file:
                if has_header and whole.tell():
                    header = file.readline()
                    while header.count(b'"') % 2:  # A name has a line break.
                        header += file.readline()
                shutil.copyfileobj(file, whole)
            part.unlink()


def _join_parquet(path: Path, parts: list[Path]) -> None:
    try:
        schema = pa.unify_schemas(list(map(read_schema, parts)), promote_options="permissive")
    except pa.ArrowException as error:
        raise DataError(f"The parts' columns differ in type: {one_line(error)}.") from error
    with ParquetWriter(path, schema) as whole:
        for part in parts:
            with ParquetFile(part) as file:
                for group in range(file.num_row_groups):
                    whole.write_table(file.read_row_group(group).cast(schema))
            part.unlink()


# Each removes the parts as it goes, so the disk need not hold the table twice.
JOINERS: dict[str, Callable[[Path, list[Path]], None]] = {
    ".csv": partial(_join_texts, has_header=True),
    ".tsv": partial(_join_texts, has_header=True),
    ".parquet": _join_parquet,
    ".jsonl": partial(_join_texts, has_header=False),
}
