"""Reads Parquet: one file, or a folder of parts."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from ksil.tables.frames import named_table
from ksil.tables.limits import CELL_BYTES, Allowance
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable

_CURE = "If it really holds that much, load it yourself and pass it to ksil.cluster."


def read_parquet(path: Path, _: ReadOptions, allowance: Allowance) -> UserTable:
    return read_parts([path], path.parent, allowance)


def read_parts(paths: list[Path], root: Path, allowance: Allowance) -> UserTable:
    """A subfolder named `key=value`, as Spark and Hive write them, gives its parts a column."""
    used = 0
    for path in paths:
        used = _measure(path, used, allowance)
    parts = []
    for path in paths:
        with ParquetFile(path) as file:
            part = file.read()
        for folder in path.relative_to(root).parts[:-1]:
            key, is_key, value = map(unquote, folder.partition("="))
            if is_key and key not in part.column_names:
                cell = None if value == "__HIVE_DEFAULT_PARTITION__" else value
                part = part.append_column(key, pa.repeat(pa.scalar(cell, pa.string()), len(part)))
        parts.append(part)
    whole = parts[0] if len(parts) == 1 else pa.concat_tables(parts, promote_options="permissive")
    while any(map(pa.types.is_struct, whole.schema.types)):
        whole = whole.flatten()
    table = named_table(whole.to_pandas(types_mapper=pd.ArrowDtype, ignore_metadata=True))
    indexes = (parts[0].schema.pandas_metadata or {}).get("index_columns", [])
    table.index_names = [name for name in indexes if isinstance(name, str)]
    return table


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
