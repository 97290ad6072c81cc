"""Tables that are too large to hold, and so are gone through a part at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.tables.table import UserTable

Result = TypeVar("Result")


class PartedTable:
    """Each part is a DataFrame with the same columns."""

    n_rows: int

    def each(self, work: Callable[[pd.DataFrame, int], Result]) -> list[Result]:
        """Give `work` each part that has rows, and the number of the rows before it."""
        raise NotImplementedError

    def array(self, work: Callable[[pd.DataFrame, int], np.ndarray], like: np.ndarray) -> Any:
        """The parts' arrays as one. Each has the type and the columns of `like`."""
        return np.concatenate(self.each(work))

    def frame(self, work: Callable[[pd.DataFrame, int], pd.DataFrame], like: pd.DataFrame) -> Any:
        """The parts' tables as one. Each has the columns of `like`."""
        return pd.concat(self.each(work), ignore_index=True)

    def table_of(self, sample: pd.DataFrame, rows: np.ndarray) -> UserTable:
        """The table of the rows at these places."""
        raise NotImplementedError

    def take(self, rows: np.ndarray) -> pd.DataFrame:
        """The rows at these places, which are in order."""
        if not self.n_rows:
            raise DataError("The table has no data rows.")
        taken = self.each(partial(_take, rows))
        whole = pd.concat(taken)
        for position, dtype in enumerate(taken[0].dtypes):  # Each part may have its own levels.
            if isinstance(dtype, pd.CategoricalDtype):
                whole.isetitem(position, whole.iloc[:, position].astype("category"))
        return whole


def _take(rows: np.ndarray, part: pd.DataFrame, start: int) -> pd.DataFrame:
    first, last = rows.searchsorted([start, start + len(part)])
    return part.iloc[rows[first:last] - start]
