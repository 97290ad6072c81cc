"""Categories in an order, such as low, mid and high."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ksil.columns.category import Category
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.preprocessing.scaling import ColumnRole
from ksil.tables.table import listed


@dataclass(frozen=True)
class Ordered(Category):
    """A cell becomes its rank among the `levels`, which is then scaled like a number."""

    key = "ordered"
    noun = "ordered categories"

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        return bool(column.order or _declared_order(column))

    @classmethod
    def fit(cls, column: RawColumn) -> Self:
        return cls(column.order or _declared_order(column))

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(is_measure=False)

    def encode(self, column: RawColumn) -> np.ndarray:
        ranks = super().encode(column)
        levels = listed(list(self.levels), 10)
        column.refuse(ranks[:, 0] == len(self.levels), f"one of its ordered levels ({levels})")
        return ranks

    @property
    def order(self) -> tuple[str, ...]:
        return self.levels

    @property
    def unseen_code(self) -> float:
        return np.nan

    @property
    def level_sets(self) -> list[set[int]]:
        return [set(range(rank, len(self.levels))) for rank in range(1, len(self.levels))]


def _declared_order(column: RawColumn) -> tuple[str, ...]:
    """The levels of an ordered `Categorical`, or of what Arrow and Parquet make of one."""
    dtype = column.cells.dtype
    is_ordered = getattr(getattr(dtype, "pyarrow_dtype", dtype), "ordered", False)
    if not is_ordered or column.why_not_numbers is not Reason.CATEGORIES:
        return ()
    if not isinstance(dtype, pd.CategoricalDtype):
        dtype = pa.array(column.cells).to_pandas().dtype
    levels = (str(level).strip() for level in dtype.categories)
    return tuple(level for level in levels if level not in column.options.missing)
