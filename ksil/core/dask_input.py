"""Any Dask collection of numbers as a Dask array of floats whose chunk sizes are known."""

from typing import Any

import dask.array as da
import numpy as np
import pandas as pd

_NUMBER_KINDS = "fiub"


def as_floats(data: Any, name: str) -> da.Array:
    """float32 stays so, and all else becomes float64. `name` is what errors call the data."""
    if not isinstance(data, da.Array):
        return _from_series(data, name) if data.ndim == 1 else _from_frame(data, name)
    if data.dtype.kind == "O":  # What `.values` makes of mixed or nullable columns.
        data = data.map_blocks(_from_objects, name, meta=np.empty((0,) * data.ndim))
    elif data.dtype.kind not in _NUMBER_KINDS:
        raise ValueError(f"{name} must be an array of numbers, not of {data.dtype}.")
    if np.isnan(data.shape).any():
        data = data.copy().compute_chunk_sizes()
    return data if data.dtype == np.float32 else data.astype(np.float64)


def _from_series(series: Any, name: str) -> da.Array:
    return _from_frame(series.to_frame(), name)[:, 0]


def _from_frame(frame: Any, name: str) -> da.Array:
    dtypes = [_numpy_dtype(dtype) for dtype in frame.dtypes]
    others = [
        f"{column!r} ({frame.dtypes.iloc[i]})"
        for i, column in enumerate(frame.columns)
        if dtypes[i].kind not in _NUMBER_KINDS
    ]
    if others:
        raise ValueError(f"{name} must hold only numbers, unlike column {', '.join(others)}.")
    dtype = np.float32 if dtypes and np.result_type(*dtypes) == np.float32 else np.float64
    meta = pd.DataFrame(columns=frame.columns, dtype=dtype)
    return frame.map_partitions(_without_gaps, dtype, name, meta=meta).to_dask_array(lengths=True)


def _numpy_dtype(dtype: Any) -> np.dtype:
    """That of a column's values, be it nullable, Arrow's, sparse or categorical."""
    if hasattr(dtype, "categories"):
        return _numpy_dtype(dtype.categories.dtype)
    dtype = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    return dtype if isinstance(dtype, np.dtype) else np.dtype(object)


def _without_gaps(part: pd.DataFrame, dtype: type, name: str) -> pd.DataFrame:
    values = part.to_numpy(dtype, na_value=np.nan)
    has_gaps = np.isnan(values).any(axis=0)
    if has_gaps.any():
        columns = ", ".join(map(repr, part.columns[has_gaps]))
        raise ValueError(f"{name} has gaps (NaN) in column {columns}. Fill them, or drop the rows.")
    return pd.DataFrame(values, part.index, part.columns, copy=False)


def _from_objects(block: np.ndarray, name: str) -> np.ndarray:
    if pd.isna(block).any():
        raise ValueError(f"{name} has gaps (NaN). Fill them, or drop the rows.")
    try:
        return block.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}.") from error
