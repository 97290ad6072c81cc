"""A Dask DataFrame's partitions. The work on them is done by whichever scheduler is set."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.tables.table import PartedTable, Result, UserTable, named_table


class DaskTable(PartedTable):
    def __init__(self, data: Any) -> None:
        if isinstance(data, da.Array):
            if data.ndim > 2:
                raise DataError(f"A Dask array must have rows and columns, not {data.ndim} axes.")
            data = data[:, None] if data.ndim == 1 else data
            data = dd.from_dask_array(data, [f"column_{i + 1}" for i in range(data.shape[1])])
        # Taken once, since the optimiser may cut another query of the same frame differently.
        parts = (data.to_frame() if data.ndim == 1 else data).to_delayed()
        sizes = dask.compute(*map(dask.delayed(len), parts))
        *starts, self.n_rows = accumulate(sizes, initial=0)
        self._parts = [each for each in zip(parts, starts, sizes, strict=True) if each[2]]

    def each(self, work: Callable[[pd.DataFrame, int], Result]) -> list[Result]:
        return list(dask.compute(*self._tasks(work)))

    def array(self, work: Callable[[pd.DataFrame, int], np.ndarray], like: np.ndarray) -> da.Array:
        shapes = [(size, *like.shape[1:]) for *_, size in self._parts]
        blocks = zip(self._tasks(work), shapes, strict=True)
        return da.concatenate([da.from_delayed(*block, like.dtype) for block in blocks])

    def frame(self, work: Callable[[pd.DataFrame, int], pd.DataFrame], like: pd.DataFrame) -> Any:
        return dd.from_delayed(self._tasks(work), like.iloc[:0], verify_meta=False)

    def table_of(self, sample: pd.DataFrame, rows: np.ndarray) -> UserTable:
        table = named_table(sample, (rows + 1).tolist())
        table.index = sample.index
        return table

    def _tasks(self, work: Callable[[pd.DataFrame, int], Any]) -> list[Any]:
        shared = dask.delayed(work, traverse=False)  # One copy of the model serves all the tasks.
        return [dask.delayed(_call)(shared, part, start) for part, start, _ in self._parts]


def _call(work: Callable[[pd.DataFrame, int], Result], part: pd.DataFrame, start: int) -> Result:
    return work(part, start)
