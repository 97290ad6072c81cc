"""Finds the vectors in a table, and the texts beside them."""

import numpy as np

from ksil.columns.number import Number
from ksil.columns.number_list import NumberList
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.columns.selection import Features
from ksil.errors import DataError
from ksil.tables.table import ReadOptions, UserTable, listed

_FEWEST_DIMENSIONS, _JUDGED_ROWS = 32, 500
_ALIKE = 4  # The ratio of two columns' spreads.


def vector_positions(table: UserTable, features: Features) -> list[int]:
    """The one column of lists, or else the columns of numbers."""
    lists = [i for i, kind in features.kinds.items() if isinstance(kind, NumberList)]
    if len(lists) > 1:
        names = listed([table.names[position] for position in lists], 5)
        raise DataError(f"Several columns hold vectors ({names}). Name one with --use.")
    numbers = [i for i, kind in features.kinds.items() if isinstance(kind, Number)]
    if not lists and len(numbers) < 2:
        raise DataError("--kind embedding needs a column of lists, or several columns of numbers.")
    return lists or numbers


def looks_like_embeddings(features: Features) -> bool:
    """Whether it has a long list, or many columns of fractions of both signs and like spreads."""
    if any(kind.role.width >= _FEWEST_DIMENSIONS for kind in features.kinds.values()):
        return True
    X = features.X[:_JUDGED_ROWS]
    if X.shape[1] < _FEWEST_DIMENSIONS or np.isnan(X).any():
        return False
    low, high = np.quantile(np.ptp(X, axis=0), [0.1, 0.9])
    return bool(high < _ALIKE * low and 0.25 < (X < 0).mean() < 0.75 and (X % 1 > 0).mean() > 0.9)


def wordiest_column(table: UserTable, left_out: dict[int, Reason]) -> int | None:
    """Of the columns of text that are not clustered, the one with the most words."""
    counts = {}
    for position, reason in left_out.items():
        column = RawColumn(table, position, ReadOptions())
        is_free = reason not in (Reason.LABELS, Reason.DROPPED)
        if is_free and column.why_not_numbers in (Reason.TEXT, Reason.CATEGORIES):
            counts[position] = sum(len(str(cell).split()) for cell in column.sample)
    return max(counts, key=counts.__getitem__, default=None)
