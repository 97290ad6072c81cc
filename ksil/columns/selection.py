"""Decides which columns are features, and turns them into numbers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ksil.columns.date import Date
from ksil.columns.kind import ColumnKind
from ksil.columns.matrix import side_by_side
from ksil.columns.number import Number
from ksil.columns.raw import RawColumn
from ksil.columns.reasons import Reason
from ksil.columns.registry import KINDS, kind_of
from ksil.errors import DataError
from ksil.tables.table import ReadOptions, UserTable

Orders = Mapping[int, tuple[str, ...]]  # Some columns' levels, from the lowest up.
_Typed = dict[int, tuple[ColumnKind, RawColumn]]


@dataclass
class Features:
    """The columns that are clustered, and for each of the others the reason why it is not.

    `kinds` has them by their position in the table, in the order in which they stand in `X`.
    """

    kinds: dict[int, ColumnKind]
    X: np.ndarray
    left_out: dict[int, Reason]

    @property
    def positions(self) -> list[int]:
        return list(self.kinds)


def choose_features(
    table: UserTable,
    options: ReadOptions,
    set_aside: dict[int, Reason],
    mixed: bool = False,
    dates: bool = False,
    orders: Orders | None = None,
) -> Features:
    """Every numeric column that is not set aside, an id or constant.

    `mixed` adds the other kinds of column.
    """
    left_out, typed = dict(set_aside), _Typed()
    for position, name in enumerate(table.names):
        if position in set_aside:
            continue
        order = (orders or {}).get(position, ())
        column = RawColumn(table, position, options, wants_dates=dates, order=order)
        if name in table.index_names and column.why_not_numbers is None:
            left_out[position] = Reason.ROW_NUMBERS
        elif kind := kind_of(column, KINDS if mixed else [Date, Number]):
            typed[position] = kind, column
        else:
            left_out[position] = column.why_not_numbers or Reason.TEXT

    blocks = _encode(table, options, typed)
    for position, (kind, column) in typed.items():
        if reason := kind.why_useless(column, blocks[position]):
            left_out[position] = reason
        else:
            table.notes += kind.notes(column) + kind.warnings(column, blocks[position])
    positions = [position for position in typed if position not in left_out]
    if not positions:
        reasons = "; ".join(f"{table.names[i]}: {why}" for i, why in list(left_out.items())[:8])
        raise DataError(f"No column can be clustered ({reasons}). For texts, set --text COLUMN.")
    return Features(
        {position: typed[position][0] for position in positions},
        side_by_side([blocks[position] for position in positions]),
        dict(sorted(left_out.items())),
    )


def asked_kinds(
    table: UserTable, options: ReadOptions, positions: list[int], orders: Orders | None = None
) -> dict[int, ColumnKind]:
    """The kinds of columns that the user asks for. One that no kind takes must be numbers."""
    kinds = {}
    for position in positions:
        order = (orders or {}).get(position, ())
        column = RawColumn(table, position, options, is_asked=True, order=order)
        kinds[position] = kind_of(column) or Number()
        table.notes += kinds[position].notes(column)
    return kinds


def named_features(
    table: UserTable,
    options: ReadOptions,
    positions: list[int],
    kinds: Mapping[int, ColumnKind] | None = None,
) -> Features:
    """Just these columns, in this order. Those that have none of the `kinds` must be numbers."""
    chosen = {position: (kinds or {}).get(position, Number()) for position in positions}
    typed = {i: (kind, RawColumn(table, i, options)) for i, kind in chosen.items()}
    blocks = _encode(table, options, typed)
    others = {i: Reason.NOT_ASKED for i in range(len(table.header)) if i not in chosen}
    return Features(chosen, side_by_side([blocks[position] for position in chosen]), others)


def _encode(table: UserTable, options: ReadOptions, typed: _Typed) -> dict[int, np.ndarray]:
    blocks: dict[int, np.ndarray] = {}
    for kind in reversed(KINDS):
        own = {position: pair for position, pair in typed.items() if type(pair[0]) is kind}
        blocks.update(zip(own, kind.encode_all(table, options, own), strict=True))
    return blocks
