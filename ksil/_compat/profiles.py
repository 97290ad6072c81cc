"""Profiled columns that are made from a coding, or from a recipe's data."""

import numpy as np

from ksil.columns.date import Date
from ksil.columns.flag import Flag
from ksil.columns.kind import Coding
from ksil.columns.registry import restore
from ksil.explain.profiles import ProfiledColumn, profiled_columns
from ksil.recipe.inputs import Data


class Column(ProfiledColumn):
    def __init__(self, name: str, values: np.ndarray, coding: Coding) -> None:
        kind, values = restore(coding).for_profile(values) or (restore(coding), values)
        super().__init__(name, values, kind)


def columns_of(data: Data) -> list[ProfiledColumn]:
    return profiled_columns(*data.measured, data.table.names)


is_date = property(lambda column: isinstance(column.kind, Date))
is_flag = property(lambda column: isinstance(column.kind, Flag))
