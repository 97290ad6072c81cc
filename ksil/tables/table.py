"""A user's table with its cells as they were written, whole or in parts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
import scipy

from ksil.errors import DataError, one_line

Result = TypeVar("Result")
ADDED_NAME = re.compile(r"(cluster|silhouette|misfit|cluster_name|membership_\d+)(_\d+)?")


@dataclass
class UserTable:
    """`cells` has numbered columns, and each row's number in the file as its index."""

    header: list[str]
    cells: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    passed_over: list[int] = field(default_factory=list)  # Rows, such as totals, that are not data.
    separator: str | None = None
    decimal: str | None = None
    needs_bom: bool = False
    numbers: dict[int, np.ndarray] = field(default_factory=dict)  # Of the columns read as numbers.
    nesting: dict[int, tuple[str, ...]] = field(default_factory=dict)  # A JSON value's keys.
    index_names: list[str] = field(default_factory=list)  # Columns that were a DataFrame's index.
    image_folder: Path | None = None  # If it lists pictures: where their files lie.
    has_own_gaps: bool = False  # Its format can say "no value", so a text such as NA need not.
    index: pd.Index | None = None  # That of a DataFrame, which names its rows.
    computed: frozenset[int] = frozenset()  # Columns that were worked out from the `log`.
    # Where it came from:
    log: "UserTable | None" = None  # If each row sums up several of another table's.
    path: Path | None = None
    frame: pd.DataFrame | None = None  # As it was given, or as it was sampled from the `parts`.
    polars: Any = None  # The frame, if it came from that library.
    parts: "PartedTable | None" = None  # All the rows, where these are only a sample.
    is_in_python: bool = True  # Then the user knows a file's rows by their places in a frame too.

    @cached_property
    def names(self) -> list[str]:
        """The header, with a name for every column and no name twice."""
        seen: Counter[str] = Counter()
        names = []
        for position, written in enumerate(self.header, 1):
            name = written.strip() or f"column_{position}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
        return names

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in reversed(list(enumerate(self.names)))}

    @property
    def is_data(self) -> np.ndarray:
        return ~self.cells.index.isin(self.passed_over)

    def column(self, position: int) -> pd.Series:
        """A column's data rows."""
        column = self.cells[position]
        return column[self.is_data] if self.passed_over else column

    @cached_property
    def row_index(self) -> pd.Series:
        """By each row's number, what it is called: its label in a DataFrame, or that number."""
        labels = self.cells.index if self.index is None else self.index.to_flat_index()
        return pd.Series(labels, self.cells.index)

    def index_labels(self, numbers: Any) -> list[str]:
        return list(map(label_text, self.row_index.loc[numbers]))

    @property
    def index_name(self) -> str:
        """What stands before one of the `index_labels`."""
        if self.index is None:
            return "row"
        return ", ".join(str(name) for name in self.index.names if name is not None) or "index"

    def is_index(self, name: str) -> bool:
        """Whether this is what a DataFrame's index, or a level of it, is called."""
        levels = () if self.index is None else (self.index_name, *self.index.names)
        return name in levels and name not in self.names

    def place(self, number: int, column: str) -> str:
        """Where a cell is, for an error."""
        where = f"Row {number}, column '{column}'"
        if self.index is None:
            return where
        return f"{where} ({self.index_name} {self.index_labels([number])[0]})"

    def pass_over(self, numbers: Sequence[int]) -> None:
        """Give these rows no cluster."""
        if absent := [number for number in numbers if number not in self.cells.index]:
            first, last = self.cells.index[[0, -1]]
            raise DataError(
                f"--skip-row {absent[0]} is not one of the table's rows, {first} to {last}."
            )
        self.passed_over = sorted({*self.passed_over, *numbers})
        if numbers and not self.is_data.any():
            raise DataError("--skip-row leaves no data rows.")

    def free_suffix(self, names: list[str]) -> str:
        """What new columns' names need after them, so that the table has none of them already."""
        suffixes = ("" if i == 1 else f"_{i}" for i in range(1, len(self.header) + 2))
        return next(s for s in suffixes if not any(name + s in self.names for name in names))

    def find(self, wanted: str, by_number: bool = True) -> int:
        """A column's position, from its name (in any case and spacing) or its number."""
        names = self.names
        if wanted in self._positions:
            return self._positions[wanted]
        alike = [i for i, name in enumerate(names) if _plain(name) == _plain(wanted)]
        if len(alike) == 1:
            return alike[0]
        if by_number and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise DataError(f"There is no column '{wanted}'. The columns are: {listed(names, 30)}.")

    def found(self, names: Iterable[str | None]) -> list[int]:
        """The positions of those that are columns."""
        positions = []
        for name in filter(None, names):
            with suppress(DataError):
                positions.append(self.find(name))
        return positions


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def label_text(label: Any) -> str:
    """An index's label, which may have several levels."""
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def listed(names: list[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def n_results(names: Sequence[Any]) -> int:
    """How many times K-Sil has added its columns to a table that has these."""
    return sum(
        str(name).startswith("cluster") and after == str(name).replace("cluster", "silhouette")
        for name, after in pairwise(names)
    )


def arrow_frame(whole: pa.Table) -> pd.DataFrame:
    """Each field of a struct is a column. Arrow's types keep a long number beside a gap."""
    while any(map(pa.types.is_struct, whole.schema.types)):
        whole = whole.flatten()
    return whole.to_pandas(types_mapper=pd.ArrowDtype, ignore_metadata=True)


def named_table(frame: pd.DataFrame, rows: Any = None) -> UserTable:
    """Rows count from 1 unless `rows` numbers them."""
    if frame.empty:
        raise DataError("The table has no data rows.")
    cells = frame.set_axis(range(frame.shape[1]), axis=1)
    for position, dtype in cells.dtypes.items():
        if isinstance(dtype, pd.SparseDtype):
            cells[position] = cells[position].sparse.to_dense()
    cells = cells.set_axis(rows or range(1, len(frame) + 1))
    return UserTable(list(map(str, frame.columns)), cells, has_own_gaps=True)


def as_frame(data: Any) -> pd.DataFrame:
    """Columns that have no names get those of a file without a header."""
    if scipy.sparse.issparse(data):
        raise DataError("The recipe takes dense data. For a sparse matrix, use KSil itself.")
    try:
        if nw.dependencies.is_polars_dataframe(data) and not any(
            dtype.is_object()
            for dtype in data.dtypes  # Arrow would get only their addresses.
        ):
            data = data.to_arrow()
        if isinstance(data, pa.Table) and not data.schema.pandas_metadata:
            return arrow_frame(data)
        frame = pd.DataFrame(data.to_pandas() if hasattr(data, "to_pandas") else data, copy=False)
    except (ValueError, TypeError) as error:
        raise DataError(f"Give a path, a DataFrame or a 2-D array ({one_line(error)}).") from error
    is_named = isinstance(data, pd.DataFrame) or not isinstance(frame.columns, pd.RangeIndex)
    return frame if is_named else frame.rename(columns=lambda i: f"column_{i + 1}")


def polars_frame(data: Any) -> Any:
    """The data, if it is a polars frame. A lazy one is collected."""
    if nw.dependencies.is_polars_lazyframe(data):
        return data.collect()
    return data if nw.dependencies.is_polars_dataframe(data) else None


def with_columns(native: Any, added: pd.DataFrame) -> Any:
    """A frame of another library, with these columns after its own, which stay as they are."""
    frame = nw.from_native(native, eager_only=True)
    further = nw.from_native(in_library_of(native, added), eager_only=True)
    return frame.with_columns(*(further[name] for name in further.columns)).to_native()


def in_library_of(native: Any, frame: pd.DataFrame) -> Any:
    """The frame, as one of the library that another is of."""
    backend = nw.from_native(native, eager_only=True).implementation
    return nw.from_arrow(pa.table(frame.reset_index(drop=True)), backend=backend).to_native()


def table_of(data: Any) -> UserTable:
    """For a DataFrame, or anything that pandas makes one of."""
    return named_table(as_frame(data))


def with_index_columns(table: UserTable) -> UserTable:
    """The table of a DataFrame, with its index in front unless that only counts the rows."""
    index = table.index
    if index is None or (index.names == [None] and index.equals(pd.RangeIndex(len(index)))):
        return table
    levels, names = [], []
    for i, given in enumerate(index.names):
        level = pd.Series(index.get_level_values(i), table.cells.index)
        name = str(given) if given is not None else "index" if index.nlevels == 1 else f"level_{i}"
        if name in table.names:
            if level.equals(table.cells[table.find(name)]):
                continue
            name += "_index"
        levels.append(level)
        names.append(name)
    cells = pd.concat([*levels, table.cells], axis=1, ignore_index=True)
    numbers = {position + len(levels): values for position, values in table.numbers.items()}
    return replace(table, header=names + table.header, cells=cells, numbers=numbers)


class PartedTable:
    """Each part is a DataFrame with the same columns."""

    n_rows: int

    def each(self, work: Callable[[pd.DataFrame, int], Result]) -> list[Result]:
        """Give `work` each part that has rows, and the number of the rows before it."""
        raise NotImplementedError

    def array(self, work: Callable[[pd.DataFrame, int], np.ndarray], like: np.ndarray) -> Any:
        """The parts' arrays as one. Each has the type and the columns of `like`."""
        return np.concatenate(self.each(work))

    def frame(self, work: Callable[[pd.DataFrame, int], pd.DataFrame], like: pd.DataFrame) -> Any:
        """The parts' tables as one. Each has the columns of `like`."""
        return pd.concat(self.each(work), ignore_index=True)

    def table_of(self, sample: pd.DataFrame, rows: np.ndarray) -> UserTable:
        """The table of the rows at these places."""
        raise NotImplementedError

    def take(self, rows: np.ndarray) -> pd.DataFrame:
        """The rows at these places, which are in order."""
        if not self.n_rows:
            raise DataError("The table has no data rows.")
        taken = self.each(partial(_take, rows))
        whole = pd.concat(taken)
        for position, dtype in enumerate(taken[0].dtypes):  # Each part may have its own levels.
            if isinstance(dtype, pd.CategoricalDtype):
                whole.isetitem(position, whole.iloc[:, position].astype("category"))
        return whole


def _take(rows: np.ndarray, part: pd.DataFrame, start: int) -> pd.DataFrame:
    first, last = rows.searchsorted([start, start + len(part)])
    return part.iloc[rows[first:last] - start]
