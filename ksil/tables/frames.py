"""Tables that come with named and typed columns: DataFrames, arrays, and formats like them."""

from dataclasses import replace
from typing import Any

import narwhals.stable.v1 as nw
import pandas as pd
import pyarrow as pa
import scipy

from ksil.errors import DataError, one_line
from ksil.tables.table import UserTable


def named_table(frame: pd.DataFrame, rows: Any = None) -> UserTable:
    """Rows count from 1 unless `rows` numbers them."""
    if frame.empty:
        raise DataError("The table has no data rows.")
    cells = frame.set_axis(range(frame.shape[1]), axis=1)
    for position, dtype in cells.dtypes.items():
        if isinstance(dtype, pd.SparseDtype):
            cells[position] = cells[position].sparse.to_dense()
    cells = cells.set_axis(rows or range(1, len(frame) + 1))
    return UserTable(list(map(str, frame.columns)), cells, has_own_gaps=True)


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


def polars_frame(data: Any) -> Any:
    """The data, if it is a polars frame. A lazy one is collected."""
    if nw.dependencies.is_polars_lazyframe(data):
        return data.collect()
    return data if nw.dependencies.is_polars_dataframe(data) else None


def with_columns(native: Any, added: pd.DataFrame) -> Any:
    """A frame of another library, with these columns after its own, which stay as they are."""
    frame = nw.from_native(native, eager_only=True)
    further = nw.from_arrow(pa.table(added.reset_index(drop=True)), backend=frame.implementation)
    return frame.with_columns(*(further[name] for name in further.columns)).to_native()


def table_of(data: Any) -> UserTable:
    """For a DataFrame, or anything that pandas makes one of."""
    return named_table(as_frame(data))


def with_index_columns(table: UserTable) -> UserTable:
    """The table of a DataFrame, with its index in front unless that only counts the rows."""
    index = table.index
    if index is None or (index.names == [None] and index.equals(pd.RangeIndex(len(index)))):
        return table
    levels, names = [], []
    for i, given in enumerate(index.names):
        level = pd.Series(index.get_level_values(i), table.cells.index)
        name = str(given) if given is not None else "index" if index.nlevels == 1 else f"level_{i}"
        if name in table.names:
            if level.equals(table.cells[table.find(name)]):
                continue
            name += "_index"
        levels.append(level)
        names.append(name)
    cells = pd.concat([*levels, table.cells], axis=1, ignore_index=True)
    numbers = {position + len(levels): values for position, values in table.numbers.items()}
    return replace(table, header=names + table.header, cells=cells, numbers=numbers)
