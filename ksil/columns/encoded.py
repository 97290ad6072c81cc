"""The columns that a model reads, and a table's rows as those make numbers of them."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from ksil.auto.preparation import PREPARERS, Preparation
from ksil.auto.sampling import repeated_rows, spread_rows
from ksil.columns.annotations import Examples, examples_in, row_weights
from ksil.columns.groups import Groups
from ksil.columns.kind import ColumnKind, TypedColumn, typed_columns
from ksil.columns.log import Log
from ksil.columns.options import ColumnOptions
from ksil.columns.raw import RawColumn, Reason
from ksil.errors import DataError
from ksil.tables.numerals import is_blank
from ksil.tables.table import UserTable, listed

_ADVICE = {
    Reason.DATES: ". --dates uses them.",
    **dict.fromkeys([Reason.MANY_LEVELS, Reason.DESIGN], ". --use takes them."),
}
_NAMING = (Reason.IDS, Reason.PADDED_IDS, Reason.TEXT, Reason.MIXED)
_LONGEST_NAME = 60  # Characters.
_WORDS_IN_A_TITLE = 3
_STRETCH = 4096  # Rows. Copying so many at a time keeps the writes in the cache.


class Part(NamedTuple):
    """What a reader takes for one column, such as one option of a list."""

    column: str
    kind: ColumnKind
    place: int  # In the matrix.


@dataclass(frozen=True)
class Columns:
    """The clustered columns by name, in the order of the matrix, and those that are described."""

    kinds: dict[str, ColumnKind]
    weights: dict[str, float] = field(default_factory=dict)
    described: dict[str, ColumnKind] = field(default_factory=dict)
    keeps_empty_rows: bool = False  # Or else a row with no values gets no cluster.
    row_weights: str | None = None  # The column of those,
    examples: str | None = None  # and that of the examples.
    log: Log | None = None  # If the rows are made from one.

    @property
    def sources(self) -> list[str]:
        """The columns that the user's table must have."""
        if not self.log:
            return list(self.kinds)
        return list(dict.fromkeys(s.column for s in self.log.only(self.kinds).statistics.values()))

    @property
    def last(self) -> ColumnKind:
        """An embedding comes last, so this kind says what the matrix holds."""
        return next(reversed(self.kinds.values()))

    @cached_property
    def preparation(self) -> Preparation:
        """A column that the user has weighed counts, whatever it holds."""
        roles = [
            kind.role._replace(weight=self.weights[name], may_be_copy=False, may_be_noise=False)
            if name in self.weights
            else kind.role
            for name, kind in self.kinds.items()
        ]
        return PREPARERS[self.last.holds](roles)

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where the columns lie that are in the user's own units. A list takes several places."""
        widths = {name: kind.role.width for name, kind in self.kinds.items() if kind.has_units}
        ends = list(accumulate(widths.values(), initial=0))
        return dict(zip(widths, map(slice, ends, ends[1:]), strict=True))

    @cached_property
    def owners(self) -> list[str]:
        """For each place in the `spans`, the name of its column."""
        return [name for name, span in self.spans.items() for _ in range(span.start, span.stop)]

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {
            part: Part(name, kind, span.start + i)
            for name, span in self.spans.items()
            for i, (part, kind) in enumerate(self.kinds[name].parts(name).items())
        }

    @cached_property
    def cell_places(self) -> list[int]:
        """A place for each value that a user sees. A list or a text has just its first."""
        firsts = [
            span.start for name, span in self.spans.items() if self.kinds[name].role.is_vector
        ]
        return firsts + [part.place for part in self.parts.values()]

    def measured(self, X: np.ndarray) -> np.ndarray:
        """The part of the matrix that is in the user's own units."""
        return X[:, : len(self.owners)]

    def options(self) -> dict[str, Any]:
        """The options that ask for these columns again."""
        asked: dict[str, Any] = {"describe": list(self.described), "column_weights": self.weights}
        asked |= {"row_weights": self.row_weights, "per": self.log and self.log.per}
        for name, kind in self.kinds.items():
            for key, value in kind.options(name).items():
                asked[key] = asked.get(key, []) + value if isinstance(value, list) else value
        return asked

    def is_one_row(self, data: Any) -> bool:
        """Whether a dict or a Series holds one row's cells, and not whole columns."""
        if isinstance(data, pd.Series):
            return all(name in data.index for name in self.sources)
        if not isinstance(data, Mapping):
            return False
        if self.log:
            return all(map(is_scalar, data.values()))
        cells = ((data[name], kind) for name, kind in self.kinds.items() if name in data)
        return all(_is_cell(cell, kind) for cell, kind in cells) and (
            any(name in data for name in self.kinds) or all(map(is_scalar, data.values()))
        )

    def encode(self, table: UserTable, options: ColumnOptions) -> "Encoded":
        """The columns are found by name. Those that are not clustered may be absent."""
        if self.last.reads_files != bool(table.image_folder):
            fitted_on = "a table, not images" if table.image_folder else "a folder of images"
            raise DataError(f"The model was fitted on {fitted_on}.")
        if self.log and self.log.count not in table.names:  # Or else it is summed up already.
            known = [n for n, each in self.log.statistics.items() if each.column in table.names]
            log = self.log.only([*self.kinds, *known])
            if options.label is not None:
                options = replace(options, label=table.names[table.find(options.label)])
                log = log.carrying(str(options.label))
            table = log.customers(table, options)
        raw = (RawColumn(table, table.find(name, by_number=False), options) for name in self.kinds)
        typed = typed_columns(list(zip(self.kinds.values(), raw, strict=True)))
        rows = Encoded.of(self, typed, options, {})
        for name, kind in self.described.items():
            try:
                rows = rows.describing(name, kind) if name in table.names else rows
            except DataError as error:
                rows = rows.noting([f"Column '{name}' is not described. {error}"])
        try:
            return rows.weighted(str(self.row_weights)) if self.row_weights in table.names else rows
        except DataError as error:
            return rows.noting([f"The shares are not weighted. {error}"])


@dataclass(frozen=True)
class Encoded:
    """A table's rows as numbers. `X` has a row for each of the table's data rows."""

    table: UserTable  # Less the rows that have no values, and with the notes of the encoding.
    options: ColumnOptions
    columns: Columns
    X: np.ndarray
    left_out: dict[int, Reason]  # By position.
    empty_rows: list[int]  # The numbers of those that have no values.
    column_notes: list[str]  # Those of the table's notes that are about the columns in use.
    described: dict[str, np.ndarray] = field(default_factory=dict)
    weights: np.ndarray | None = None
    examples: Examples | None = None

    @classmethod
    def of(
        cls,
        columns: Columns,
        typed: list[TypedColumn],
        options: ColumnOptions,
        left_out: dict[int, Reason],
    ) -> Self:
        """`typed` starts with the columns of the matrix. Any others were looked at and left out."""
        table, used = typed[0].raw.table, typed[: len(columns.kinds)]
        positions = {column.raw.position for column in used}
        set_aside = options.set_aside(table, positions)
        others = {i: Reason.NOT_ASKED for i in range(len(table.header)) if i not in positions}

        X = _side_by_side([column.values for column in used])
        is_empty = np.isnan(X[:, 0]) & (not columns.keeps_empty_rows)
        is_empty[is_empty] = np.isnan(X[is_empty]).all(axis=1)
        if is_empty.all():
            raise DataError("No row has a value in the columns that are used.")
        kept = ~is_empty if is_empty.any() else slice(None)
        empty_rows = table.cells.index[table.is_data][is_empty].tolist()

        raws = sorted((column.raw for column in typed), key=lambda raw: raw.position)
        notes = [note for raw in raws for note in raw.notes]
        own_notes = [note for raw in raws if raw.position in positions for note in raw.notes]
        if empty_rows:
            notes.append(
                f"{len(empty_rows):,} row(s) have no values, and get no cluster: "
                f"{table.index_name} {listed(table.index_labels(empty_rows), 5)}."
            )
        table = replace(
            table,
            notes=table.notes + notes,
            passed_over=table.passed_over + empty_rows,
            numbers={raw.position: raw.numbers[kept] for raw in raws if raw.numbers is not None},
            decimal=next(
                (raw.decimal for raw in raws if raw.decimal), table.decimal or options.decimal
            ),
        )
        left_out = others | left_out | set_aside
        rows = cls(table, options, columns, X[kept], left_out, empty_rows, own_notes)
        rows._require_whole_vectors()
        return rows

    def describing(self, name: str, kind: ColumnKind) -> Self:
        """With one more column that is shown for each cluster."""
        (typed,) = typed_columns([(kind, self.raw(name))])
        columns = replace(self.columns, described=self.columns.described | {name: typed.kind})
        return replace(self, columns=columns, described=self.described | {name: typed.values})

    def weighted(self, name: str) -> Self:
        """With this column as the rows' weights."""
        column = self.raw(name)
        columns = replace(self.columns, row_weights=column.name)
        return replace(self, columns=columns, weights=row_weights(column, self.table.decimal))

    def guided(self, name: str) -> Self:
        """With the examples in this column."""
        column = self.raw(name)
        columns = replace(self.columns, examples=column.name)
        return replace(self, columns=columns, examples=examples_in(column))

    @cached_property
    def counted(self) -> np.ndarray | slice:
        """The rows that are fitted, each as often as it counts, and each example at least once."""
        if self.weights is None:
            return slice(None)
        rows = repeated_rows(self.X, self.weights)
        examples = np.flatnonzero(self.examples.groups >= 0) if self.examples else rows[:0]
        return np.r_[rows, np.setdiff1d(examples, rows)]

    def sample(self, labels: np.ndarray, size: int) -> np.ndarray:
        """Some of the `counted` rows, with a few of each cluster."""
        rows = spread_rows(labels[self.counted], size)
        return rows if isinstance(self.counted, slice) else self.counted[rows]

    def groups(self, labels: np.ndarray, k: int) -> Groups:
        return Groups(labels, k, self.weights)

    def noting(self, notes: Iterable[str]) -> Self:
        return replace(self, table=replace(self.table, notes=[*self.table.notes, *notes]))

    def raw(self, name: str) -> RawColumn:
        return RawColumn(self.table, self.table.find(name), self.options)

    @property
    def noun(self) -> str:
        """What the rows are, in the plural."""
        return "ids" if self.table.log else self.columns.last.rows_noun

    @property
    def measured(self) -> np.ndarray:
        return self.columns.measured(self.X)

    @cached_property
    def numbers(self) -> pd.Index:
        """The rows' numbers in the file."""
        return self.table.cells.index[self.table.is_data]

    @cached_property
    def classes(self) -> list[str | None] | None:
        """Each row's true class, if the user has named a column of those."""
        if self.options.label is None:
            return None
        cells = self.raw(self.options.label).cells.tolist()
        return [_class_name(cell, self.options.missing) for cell in cells]

    @property
    def prose(self) -> int | None:
        """The position of the texts whose words name the clusters, if there are any."""
        own = [self.table.find(n) for n, kind in self.columns.kinds.items() if kind.is_prose]
        beside = [i for i, why in self.left_out.items() if why is Reason.NAMES_THE_CLUSTERS]
        return next(iter(own + beside), None)

    @property
    def unread_prose(self) -> str | None:
        """The name of a column of sentences that was left out without the user's asking."""
        table = self.table
        texts = (
            RawColumn(table, i, self.options)
            for i, why in self.left_out.items()
            if why is Reason.TEXT
        )
        return next((text.name for text in texts if text.mean_words > _WORDS_IN_A_TITLE), None)

    @property
    def pictures(self) -> list[Path]:
        """A file for each row, or none."""
        folder = self.table.image_folder
        return [folder / name for name in self.table.column(0)] if folder else []

    def cell(self, row: int, name: str) -> Any:
        """A row's cell, as it was written."""
        return self.table.cells.at[self.numbers[row], self.table.find(name)]

    def row_name(self, number: int) -> str:
        """A row's id or name; or else its label in a DataFrame, or its number in a file."""
        table, position = self.table, self._naming_column
        if table.image_folder:
            return str(table.cells.at[number, 0])
        if position is not None and not is_blank(cell := table.cells.at[number, position]):
            return f"{table.header[position].strip()} {str(cell).strip()}".strip()
        name = f"{table.index_name} {table.index_labels([number])[0]}"
        if table.path and table.is_in_python and not table.parts:
            return f"{name}, index {table.cells.index.get_loc(number)}"
        return name

    def for_every_row(self, values: np.ndarray, gap: float) -> np.ndarray:
        """These rows' values, with `gap` for the rows between them, such as totals."""
        spread = np.full((len(self.table.cells), *values.shape[1:]), gap, values.dtype)
        spread[self.table.is_data] = values
        return spread

    def account(self) -> list[str]:
        """Which columns were used, and why the others were not."""
        table, kinds = self.table, self.columns.kinds
        used = sorted(kinds, key=table.find)
        lines = [self.columns.last.account([table.names[table.find(n)] for n in used], self.X)]
        if table.log:
            n_rows = np.count_nonzero(table.log.is_data)
            lines.insert(
                0, f"A row is one '{table.names[0]}', summed up from {n_rows:,} rows in all."
            )
        by_noun, by_reason = defaultdict(list), defaultdict(list)
        for name in used:
            by_noun[kinds[name].noun].append(table.names[table.find(name)])
        lines += [f"Read as {n}: {listed(by_noun[n], 40)}" for n in sorted(by_noun) if n]
        if gaps := np.count_nonzero(np.isnan(self.measured)[:, self.columns.cell_places]):
            lines.append(f"{gaps:,} missing value(s). A row is judged by those that it has.")
        dropped = set(map(table.find, self.options.drop)) & self.left_out.keys()
        for position, reason in self.left_out.items():
            if position not in dropped:
                by_reason[reason].append(table.names[position])
        lines += [f"Left out (dropped): {len(dropped):,} column(s)"] if dropped else []
        for reason, names in by_reason.items():
            lines.append(f"Left out ({reason}): {listed(names, 40)}{_ADVICE.get(reason, '')}")
        if table.parts and len(table.cells) < table.parts.n_rows:
            lines.append(
                f"These rows are a sample of {table.parts.n_rows:,}. The figures that follow "
                "are the sample's, and all the rows get their clusters part by part."
            )
        return lines

    @cached_property
    def _naming_column(self) -> int | None:
        """The first id or name that is not dropped, and has its own short value in each row."""
        table = self.table
        if table.log:
            return 0
        if table.index is not None and any(table.index.names):
            return None
        dropped = list(map(table.find, self.options.drop))
        for position, reason in self.left_out.items():
            column = RawColumn(table, position, self.options)
            names = reason in (*_NAMING, Reason.ROW_NUMBERS) or column.why_not_numbers in _NAMING
            is_named = bool(table.header[position].strip()) or column.is_text
            is_short = all(len(str(cell)) <= _LONGEST_NAME for cell in column.sample)
            if names and is_named and is_short and position not in dropped and column.is_unique:
                return position
        return None

    def _require_whole_vectors(self) -> None:
        vectors = self.X[:, len(self.columns.owners) :]
        if len(gaps := np.flatnonzero(np.isnan(vectors).any(axis=1))):
            (row,) = self.table.index_labels(self.numbers[gaps[:1]])
            raise DataError(f"The vector of {self.table.index_name} {row} has a missing value.")


def _is_cell(value: Any, kind: ColumnKind) -> bool:
    if is_scalar(value):
        return True
    return kind.role.is_vector and all(isinstance(item, Real) for item in value)


def _side_by_side(blocks: list[np.ndarray]) -> np.ndarray:
    shape = len(blocks[0]), sum(block.shape[1] for block in blocks)
    X = np.empty(shape, np.result_type(np.float32, *{block.dtype for block in blocks}))
    for start in range(0, len(X), _STRETCH):
        rows = slice(start, start + _STRETCH)
        np.concatenate([block[rows] for block in blocks], axis=1, out=X[rows])
    return X


def _class_name(cell: Any, missing: tuple[str, ...]) -> str | None:
    is_unknown = is_blank(cell) or str(cell).strip() in ("?", *missing)  # "NA" may well be a class.
    return None if is_unknown else unicodedata.normalize("NFC", str(cell)).strip()
