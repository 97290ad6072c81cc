"""Turns what the user asks of the clusters into what a model keeps, and reads it back."""

from dataclasses import replace

from ksil.columns.kind import ColumnKind
from ksil.columns.matrix import Layout
from ksil.columns.registry import restore
from ksil.columns.selection import asked_kinds, named_features
from ksil.errors import DataError
from ksil.explain.profiles import ProfiledColumn, profiled_columns
from ksil.recipe.inputs import Data
from ksil.recipe.matrix_model import Steering
from ksil.recipe.options import Options
from ksil.tables.table import UserTable, listed


def steering_of(data: Data, options: Options) -> Steering:
    table, weights = data.table, {}
    for asked, weight in options.column_weights:
        if (name := table.names[table.find(asked)]) not in data.measured[0].kinds:
            others = listed(list(data.measured[0].kinds), 20) or "none, in an embedding"
            raise DataError(f"Column '{name}' can have no weight. Those that can: {others}.")
        weights[name] = weight
    orders = {table.find(name): levels for name, levels in options.order}
    kinds = asked_kinds(table, options, list(map(table.find, options.describe)), orders)
    for position, kind in kinds.items():
        try:
            _described(table, data, position, kind)
        except DataError as error:
            raise DataError(f"Only numbers, levels and dates can be described. {error}") from None
    described = tuple((table.names[position], kind.save()) for position, kind in kinds.items())
    return Steering(described, tuple(weights.items()), options.min_size)


def described_columns(data: Data, steering: Steering) -> list[ProfiledColumn]:
    """New rows may lack such a column, as when their outcome is not yet known."""
    table, columns = data.table, []
    for name, coding in steering.described:
        if name in table.names:
            try:
                columns += _described(table, data, table.find(name), restore(coding))
            except DataError as error:
                table.notes.append(f"Column '{name}' is not described. {error}")
    return columns


def _described(
    table: UserTable, data: Data, position: int, kind: ColumnKind
) -> list[ProfiledColumn]:
    scratch = replace(table, notes=[], numbers={})
    X = named_features(scratch, data.options, [position], {position: kind}).X
    return profiled_columns(Layout({table.names[position]: kind}), X, table.names)
