"""Chooses the columns to cluster, and learns how each is turned into numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ksil.columns.annotations import is_of_the_design, written_weights
from ksil.columns.category import Category, Ordered, Scale
from ksil.columns.date import Date
from ksil.columns.encoded import Columns, Encoded
from ksil.columns.flag import Choices, Flag
from ksil.columns.kind import ColumnKind, TypedColumn, typed_columns
from ksil.columns.log import Computed
from ksil.columns.number import Number
from ksil.columns.number_list import NumberList, refuse_broken_lists
from ksil.columns.options import EMBEDDING, ColumnOptions
from ksil.columns.raw import RawColumn, Reason
from ksil.columns.vectors import apparent_vectors, vectors_among
from ksil.errors import DataError
from ksil.preprocessing.gaps import missing_codes
from ksil.tables.numerals import missing_numbers
from ksil.tables.table import UserTable, listed

# The first that recognises a column gets it, so a narrow kind stands before a wide one.
KINDS: list[type[ColumnKind]] = [
    Computed,
    Ordered,
    Date,
    NumberList,
    Flag,
    Scale,
    Choices,
    Number,
    Category,
]
_CLASSES = (Reason.LABELS, Reason.EXAMPLES)
_WORDS_IN_A_NAME = 2  # Texts no longer than this may be people's names or addresses.


def choose_columns(
    table: UserTable,
    options: ColumnOptions,
    given: Mapping[int, ColumnKind] | None = None,
    earlier: Columns | None = None,
    finds_codes: bool = True,
) -> Encoded:
    """The rows in the columns that the user asks for, or else in all that can be clustered.

    `given` has columns whose kind is settled already, by their positions. Those of an `earlier`
    model are read as it read them.
    """
    asked = dict.fromkeys(map(table.find, options.use), None) | dict(given or {})
    left_out = options.set_aside(table, asked)
    options.shown(table)
    if options.kind == EMBEDDING and options.text is not None:
        left_out[table.find(options.text)] = Reason.NAMES_THE_CLUSTERS
    if asked:
        known = {
            table.find(name): kind
            for name, kind in (earlier.kinds if earlier else {}).items()
            if name in options.use and not kind.learns_levels
        }
        used = seen = asked_columns(table, options, asked, known | dict(given or {}))
    else:
        left_out = {table.find(name): Reason.DROPPED for name in options.drop} | left_out
        free = (i for i in range(len(table.header)) if i not in left_out)
        seen, useless = recognised_columns(table, options, free)
        left_out |= _design(seen, options) | useless
        require_some(table, left_out, len(table.header))
        used = _in_own_order([column for column in seen if column.raw.position not in left_out])

    notes = []
    if options.kind is None and not given and (vectors := apparent_vectors(used, options)):
        others = {column.raw.position for column in used} - {c.raw.position for c in vectors}
        used, left_out = vectors, left_out | dict.fromkeys(others, Reason.NOT_THE_VECTORS)
        options = replace(options, kind=EMBEDDING)
        notes.append(
            "These look like embeddings, so only their directions count. "
            "--kind table clusters them as a table."
        )
    if options.kind == EMBEDDING:
        used, left_out = _only_vectors(used, left_out, options)
        for column in seen:
            column.raw.notes.clear()  # They are about a table's columns.
    elif finds_codes:
        used = without_codes(used, options)
        used = used if asked else _in_own_order(used)
    kinds = {column.raw.name: column.kind for column in used}
    columns = Columns(kinds, _weights(table, options, kinds))
    unused = [column for column in seen if column.raw.name not in kinds]
    rows = Encoded.of(columns, used + unused, options, left_out).noting(notes)
    rows = rows if options.row_weights is None else rows.weighted(options.row_weights)
    return _with_described(rows if options.examples is None else rows.guided(options.examples))


def asked_columns(
    table: UserTable,
    options: ColumnOptions,
    positions: Iterable[int],
    given: Mapping[int, ColumnKind] | None = None,
) -> list[TypedColumn]:
    """Just these columns, whatever their names suggest."""
    raws = _raw_columns(table, options, positions, is_asked=True)
    return typed_columns([((given or {}).get(c.position) or _asked_kind(c), c) for c in raws])


def recognised_columns(
    table: UserTable, options: ColumnOptions, positions: Iterable[int]
) -> tuple[list[TypedColumn], dict[int, Reason]]:
    """Each of these that a kind takes, and why some of those, and all the others, are left out."""
    left_out, pairs = dict[int, Reason](), []
    for column in _raw_columns(table, options, positions, is_asked=False):
        if column.name in table.index_names and column.why_not_numbers is None:
            left_out[column.position] = Reason.ROW_NUMBERS
        elif kind := _kind_of(column):
            pairs.append((kind, column))
        else:
            left_out[column.position] = column.why_not_numbers or Reason.TEXT

    typed = typed_columns(pairs)
    for kind, column, values in typed:
        if reason := kind.why_useless(column, values):
            left_out[column.position] = reason
        else:
            column.notes += kind.notes(column) + kind.warnings(column, values)
    return typed, left_out


def require_some(table: UserTable, left_out: dict[int, Reason], n_columns: int) -> None:
    if len(left_out) == n_columns:
        reasons = "; ".join(f"{table.names[i]}: {why}" for i, why in list(left_out.items())[:8])
        raise DataError(f"No column can be clustered ({reasons}). For texts, set --text COLUMN.")


def _design(columns: list[TypedColumn], options: ColumnOptions) -> dict[int, Reason]:
    if options.row_weights is None or not columns:
        return {}
    table = columns[0].raw.table
    column = RawColumn(table, table.find(options.row_weights), options)
    weights = written_weights(column, next((c.raw.decimal for c in columns if c.raw.decimal), None))
    own = [column.raw for column in columns if is_of_the_design(column, weights)]
    for raw in own:
        raw.notes.clear()
    return {raw.position: Reason.DESIGN for raw in own}


def _raw_columns(
    table: UserTable, options: ColumnOptions, positions: Iterable[int], is_asked: bool
) -> list[RawColumn]:
    orders = {table.find(name): levels for name, levels in options.order}
    return [
        RawColumn(table, position, options, is_asked, options.dates, orders.get(position, ()))
        for position in positions
    ]


def _kind_of(column: RawColumn) -> ColumnKind | None:
    """The column's kind, fitted to it, or None if none can use it."""
    return next((kind.fit(column) for kind in KINDS if kind.recognise(column)), None)


def _asked_kind(column: RawColumn) -> ColumnKind:
    """A column that no kind takes must be numbers."""
    if not (kind := _kind_of(column)):
        refuse_broken_lists(column)
        kind = Number()
    column.notes += kind.notes(column)
    return kind


def without_codes(columns: list[TypedColumn], options: ColumnOptions) -> list[TypedColumn]:
    """With gaps for numbers such as 99 on a scale of 1 to 5, which the kinds then remember."""
    places = [i for i, column in enumerate(columns) if type(column.kind) is Number]
    meant, columns = missing_numbers(options.not_missing, "."), list(columns)
    found = missing_codes([columns[i].values[:, 0] for i in places])
    for i, codes in zip(places, found, strict=True):
        if codes := tuple(code for code in codes if code not in meant):
            kind, raw, values = columns[i]
            assert isinstance(kind, Number)
            kind = replace(kind, codes=tuple(sorted({*kind.codes, *codes})))
            columns[i] = TypedColumn(kind, raw, kind.without_codes(values))
    return columns


def _in_own_order(columns: list[TypedColumn]) -> list[TypedColumn]:
    """The columns by their largest values, so that moving one changes no rounding."""
    largest = [np.fmax.reduce(column.values[:, -1]) for column in columns]
    return [columns[i] for i in np.argsort(largest, kind="stable")]


def _only_vectors(
    used: list[TypedColumn], left_out: dict[int, Reason], options: ColumnOptions
) -> tuple[list[TypedColumn], dict[int, Reason]]:
    """Unless the user names one, the wordiest column of text beside them names the clusters."""
    table = used[0].raw.table
    unread = (RawColumn(table, i, options) for i, why in left_out.items() if why is Reason.TEXT)
    vectors = vectors_among(used, unread)
    positions = {column.raw.position for column in vectors}
    others = {column.raw.position for column in used} - positions
    left_out, n_words = dict.fromkeys(others, Reason.NOT_THE_VECTORS) | left_out, {}
    for position in range(len(table.header)) if options.text is None else ():
        column = RawColumn(table, position, options)
        is_taken = position in positions or left_out.get(position) in _CLASSES
        is_taken |= position in map(table.find, options.drop)
        if not is_taken and column.why_not_numbers in (Reason.TEXT, Reason.CATEGORIES):
            n_words[position] = column.mean_words
    if max(n_words.values(), default=0) > _WORDS_IN_A_NAME:
        left_out[max(n_words, key=n_words.__getitem__)] = Reason.NAMES_THE_CLUSTERS
    return vectors, left_out


def _weights(
    table: UserTable, options: ColumnOptions, kinds: dict[str, ColumnKind]
) -> dict[str, float]:
    weights = {table.names[table.find(name)]: weight for name, weight in options.column_weights}
    weighable = [name for name, kind in kinds.items() if kind.has_units]
    for name in weights:
        if name not in weighable:
            others = listed(weighable, 20) or "none, in an embedding"
            raise DataError(f"Column '{name}' can have no weight. Those that can: {others}.")
    return weights


def _with_described(rows: Encoded) -> Encoded:
    positions = map(rows.table.find, rows.options.describe)
    for column in _raw_columns(rows.table, rows.options, positions, is_asked=True):
        kind = _asked_kind(column)
        try:
            rows = rows.describing(column.name, kind).noting(column.notes)
        except DataError as error:
            raise DataError(f"Only numbers, levels and dates can be described. {error}") from None
    return rows
