"""From whatever the user gives to a table of cells, and on to the columns of a new model."""

import os
from pathlib import Path
from typing import Any

from ksil.auto.sampling import FITTED_ROWS, sample_rows
from ksil.columns.embedded import embedded_columns
from ksil.columns.encoded import Encoded
from ksil.columns.selection import choose_columns
from ksil.core.validation import is_dask
from ksil.errors import DataError
from ksil.recipe.options import Options
from ksil.support.terminal import working
from ksil.tables.limits import MAX_CELLS
from ksil.tables.readers import large_parquet, read_table
from ksil.tables.table import PartedTable, UserTable, as_frame, polars_frame, table_of

_LONG_READ_BYTES = 50e6


def path_of(data: Any) -> Path | None:
    return Path(data).expanduser() if isinstance(data, str | os.PathLike) else None


def read(data: Any, options: Options, most_cells: int = MAX_CELLS) -> UserTable:
    """Read a path, a DataFrame or an array.

    Of a Dask collection, and of Parquet with over `most_cells`, only a sample is read.
    """
    path = path_of(data)
    if parts := large_parquet(path, most_cells) if path else _dask_parts(data):
        if options.skip_rows:
            raise DataError("--skip-row is not for data that comes in parts. Filter it first.")
        rows = sample_rows(parts.n_rows, FITTED_ROWS, options.seed)
        table = parts.table_of(sample := parts.take(rows), rows)
        table.frame, table.parts = sample, parts
    elif path:
        with working("Reading", path.is_file() and path.stat().st_size > _LONG_READ_BYTES):
            table = read_table(path, options)
    else:
        polars = polars_frame(data)
        table = table_of(frame := as_frame(data if polars is None else polars))
        table.frame, table.polars, table.index = frame, polars, frame.index
        table.pass_over(options.skip_rows)
    table.path = path
    return table


def encode_anew(table: UserTable, options: Options) -> Encoded:
    """The rows, in columns that are chosen and fitted for them."""
    return choose_columns(table, options, embedded_columns(table, options))


def _dask_parts(data: Any) -> PartedTable | None:
    if not is_dask(data):
        return None
    from ksil.tables.dask_table import DaskTable

    return DaskTable(data)
