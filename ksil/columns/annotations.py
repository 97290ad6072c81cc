"""Columns that say something about the rows, and are not clustered: weights and examples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ksil.columns.identifiers import is_survey_weight, words_of
from ksil.columns.kind import TypedColumn, typed_columns
from ksil.columns.number import Number
from ksil.columns.raw import RawColumn, Reason
from ksil.errors import DataError

_DESIGN_NAMES = ("stratum", "strata", "psu", "prob")
_MOST_GROUPS = 250
_CURE = "Give each row a number from 0 up, and 0 if it is not to count."


def written_weights(column: RawColumn, decimal: str | None) -> np.ndarray:
    """With gaps. `decimal` is the mark that the table's other columns show."""
    options = replace(column.options, decimal=column.options.decimal or decimal)
    if column.why_not_numbers is Reason.TEXT:
        raise DataError(f"Column '{column.name}' holds no numbers, so no weights. {_CURE}")
    return typed_columns([(Number(), replace(column, options=options))])[0].values[:, 0]


def row_weights(column: RawColumn, decimal: str | None) -> np.ndarray:
    """Each data row's weight, once the rows that have no values are set aside."""
    weights, cells = written_weights(column, decimal), column.cells
    if (is_bad := ~(weights >= 0)).any():
        row, cell = cells.index[is_bad.argmax()], cells.iloc[is_bad.argmax()]
        what = "is missing" if np.isnan(weights[is_bad.argmax()]) else f"{cell} is negative"
        raise DataError(f"{column.table.place(row, column.name)}: the weight {what}. {_CURE}")
    if not weights.any():
        raise DataError(f"All the weights in column '{column.name}' are 0.")
    return weights.astype(np.float64)


def is_of_the_design(column: TypedColumn, weights: np.ndarray) -> bool:
    """Whether a column beside a survey's weights is another of those, or says how it was drawn."""
    if words_of(column.raw.name) in _DESIGN_NAMES:
        return True
    if type(column.kind) is not Number:
        return False
    values = column.values[:, 0]
    scaled = values * np.nansum(weights), weights * np.nansum(values)
    is_multiple = np.nansum(weights) > 0 and np.allclose(*scaled, rtol=1e-3, atol=0, equal_nan=True)
    return bool(is_multiple or is_survey_weight(column.raw.name, values))


class Examples(NamedTuple):
    groups: np.ndarray  # For each row, its place among the `names`, or −1.
    names: list[str]


def examples_in(column: RawColumn) -> Examples:
    """A group's name is its first spelling."""
    codes, cells, keys = column.distinct
    places, found = pd.factorize(np.array(keys, object), sort=True)
    spellings = {key: _spelled(cell) for key, cell in zip(keys[::-1], cells[::-1], strict=True)}
    name, groups = column.name, places[codes]
    if not len(found):
        raise DataError(f"Column '{name}' has no examples. Fill in the group of a few rows.")
    if groups.min() >= 0:
        raise DataError(
            f"Column '{name}' has no gaps, so no row is left to find a group for. If a value such "
            f"as {spellings[found[np.bincount(groups).argmax()]]!r} stands for none, name it with "
            "--missing. To score the clusters against the column, use --label."
        )
    if len(found) > _MOST_GROUPS:
        raise DataError(
            f"Column '{name}' names {len(found):,} groups, and examples can have {_MOST_GROUPS}."
        )
    return Examples(groups, [spellings[key] for key in found])


def _spelled(cell: object) -> str:
    """Beside gaps, pandas makes floats of whole numbers."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()
