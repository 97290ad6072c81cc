"""A DataFrame's columns as the matrix that `ksil.cluster` would make of them."""

from typing import Any

import numpy as np

from ksil.columns.selection import choose_features, named_features
from ksil.recipe.source import Source
from ksil.tables.table import ReadOptions, table_of


def fit_columns(frame: Any) -> tuple[Source, np.ndarray]:
    """Choose the columns, learn their levels, and encode the rows."""
    table = table_of(frame)
    features = choose_features(table, ReadOptions(), {}, mixed=True)
    codings = {table.names[position]: kind.save() for position, kind in features.kinds.items()}
    return Source("table", list(codings), {}, codings), features.X


def encode_columns(frame: Any, source: Source) -> np.ndarray:
    table = table_of(frame)
    kinds = {table.find(name): kind for name, kind in source.kinds.items()}
    return named_features(table, ReadOptions(), list(kinds), kinds).X
