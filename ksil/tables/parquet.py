"""Reads Parquet: one file, or a folder of parts."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from ksil.errors import DataError, one_line
from ksil.support.terminal import counting
from ksil.tables.lakes import partition_keys
from ksil.tables.limits import CELL_BYTES, Allowance
from ksil.tables.options import ReadOptions
from ksil.tables.table import PartedTable, Result, UserTable, arrow_frame, named_table

_CURE = "If it really holds that much, load it yourself and pass it to ksil.cluster."
_BATCH_CELLS = 4_000_000


def read_parquet(path: Path, _: ReadOptions, allowance: Allowance) -> UserTable:
    return read_parts([path], path.parent, allowance)


def read_parts(paths: list[Path], root: Path, allowance: Allowance) -> UserTable:
    used = 0
    for path in paths:
        used = _measure(path, used, allowance)
    parts = []
    for path in paths:
        with ParquetFile(path) as file:
            parts.append(_with_keys(file.read(), path, root))
    table = named_table(arrow_frame(_stacked(parts)))
    table.index_names = _index_names(parts[0].schema)
    return table


class ParquetTable(PartedTable):
    """The files' rows, a batch at a time."""

    def __init__(self, paths: list[Path], root: Path) -> None:
        self._paths, self._root = paths, root
        self.n_rows = self.n_cells = 0
        empty = []
        for path in paths:
            with ParquetFile(path) as file:
                self.n_rows += file.metadata.num_rows
                self.n_cells += _count_cells(file.metadata)
                empty.append(_with_keys(file.schema_arrow.empty_table(), path, root))
        self._empty, self._index_names = _stacked(empty), _index_names(empty[0].schema)

    def check_sizes(self) -> None:
        """Refuse a file that expands out of all proportion."""
        for path in self._paths:
            _measure(path, 0, Allowance(path.stat().st_size, is_held_whole=False))

    def each(self, work: Callable[[pd.DataFrame, int], Result]) -> list[Result]:
        results, start, size = [], 0, 1 + _BATCH_CELLS * self.n_rows // self.n_cells
        for path in counting("Going through the parts", self._paths):
            try:
                with ParquetFile(path, pre_buffer=False) as file:
                    for batch in filter(len, file.iter_batches(size)):
                        part = _with_keys(pa.table(batch), path, self._root)
                        results.append(work(arrow_frame(_stacked([self._empty, part])), start))
                        start += len(batch)
            except pa.ArrowException as error:
                raise DataError(f"{path.name} cannot be read: {one_line(error)}.") from error
        return results

    def table_of(self, sample: pd.DataFrame, rows: np.ndarray) -> UserTable:
        table = named_table(sample, (rows + 1).tolist())
        table.index_names = self._index_names
        return table


def _with_keys(part: pa.Table, path: Path, root: Path) -> pa.Table:
    for key, cell in partition_keys(path, root).items():
        if key not in part.column_names:
            part = part.append_column(key, pa.repeat(pa.scalar(cell, pa.string()), len(part)))
    return part


def _stacked(parts: list[pa.Table]) -> pa.Table:
    return parts[0] if len(parts) == 1 else pa.concat_tables(parts, promote_options="permissive")


def _index_names(schema: pa.Schema) -> list[str]:
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in indexes if isinstance(name, str)]


def _count_cells(metadata: Any) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    return sum(group.column(i).num_values for group in groups for i in range(group.num_columns))


def _measure(path: Path, used: int, allowance: Allowance) -> int:
    """Adds the bytes that the file will take. A text that repeats is stored only once."""
    with ParquetFile(path) as file:
        metadata, schema = file.metadata, file.schema
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    texts, cells = {}, 0
    for i in range(metadata.num_columns):
        chunks = [group.column(i) for group in groups]
        count = max(metadata.num_rows, sum(chunk.num_values for chunk in chunks))
        stored = sum(chunk.total_uncompressed_size for chunk in chunks)
        used += max(stored, count * max(CELL_BYTES, schema.column(i).length or 0))
        cells += count
        if schema.column(i).physical_type == "BYTE_ARRAY":
            texts[schema.column(i).path] = any("DELTA_BYTE_ARRAY" in c.encodings for c in chunks)
    allowance.check(used, f"The table has {cells:,} values", _CURE)
    for name, is_delta in texts.items():
        # Texts that are stored as differences have no dictionary, so they come a few at a time.
        with ParquetFile(path, read_dictionary=None if is_delta else [name]) as file:
            for batch in file.iter_batches(4 if is_delta else 65_536, columns=[name]):
                used += sum(map(_text_bytes, batch.columns))
                allowance.check(used, f"Column '{name}' repeats long texts", _CURE)
    return used


def _text_bytes(array: Any) -> int:
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    if pa.types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    return _text_bytes(array.values) if pa.types.is_nested(array.type) else array.nbytes
