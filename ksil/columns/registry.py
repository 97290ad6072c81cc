"""The kinds of column that the recipe knows."""

from collections.abc import Sequence

from ksil.columns.category import Category
from ksil.columns.date import Date
from ksil.columns.flag import Flag
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.number import Number
from ksil.columns.number_list import NumberList
from ksil.columns.ordered import Ordered
from ksil.columns.raw import RawColumn

# The first that recognises a column gets it, so a narrow kind stands before a wide one.
KINDS: list[type[ColumnKind]] = [
    Ordered,
    Date,
    NumberList,
    Flag,
    Category,
    Number,
]


def kind_of(column: RawColumn, kinds: Sequence[type[ColumnKind]] = KINDS) -> ColumnKind | None:
    """The column's kind, fitted to it, or None if none of these can use it."""
    for kind in kinds:
        if kind.recognise(column):
            return kind.fit(column)
    return None


def restore(coding: Coding) -> ColumnKind:
    """The kind that saved this coding."""
    key = coding.get("kind", Number.key)
    for kind in KINDS:
        if kind.key == key:
            return kind.restore(coding)
    raise ValueError(f"it has a column of the kind '{key}', which this K-Sil does not know")
