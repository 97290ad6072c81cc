"""The choice of features, with the kinds of column as plain mappings: `ksil.tables.features`."""

from dataclasses import dataclass, field

import numpy as np

from ksil.columns import selection
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.reasons import Reason
from ksil.columns.registry import restore
from ksil.tables.options import ReadOptions
from ksil.tables.table import UserTable


@dataclass
class Features:
    positions: list[int]
    X: np.ndarray
    left_out: dict[int, Reason]
    codings: dict[int, Coding] = field(default_factory=dict)


def _codings(kinds: dict[int, ColumnKind]) -> dict[int, Coding]:
    return {position: coding for position, kind in kinds.items() if (coding := kind.save())}


def _with_codings(found: selection.Features) -> Features:
    return Features(found.positions, found.X, found.left_out, _codings(found.kinds))


def choose_features(
    table: UserTable,
    options: ReadOptions,
    set_aside: dict[int, Reason],
    mixed: bool = False,
    dates: bool = False,
) -> Features:
    return _with_codings(selection.choose_features(table, options, set_aside, mixed, dates))


def named_features(
    table: UserTable,
    options: ReadOptions,
    positions: list[int],
    coded: dict[int, Coding] | None = None,
) -> Features:
    kinds = {position: restore(coding) for position, coding in (coded or {}).items()}
    return _with_codings(selection.named_features(table, options, positions, kinds))


def find_codings(table: UserTable, options: ReadOptions, positions: list[int]) -> dict[int, Coding]:
    return _codings(selection.asked_kinds(table, options, positions))
