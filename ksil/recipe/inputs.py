"""From the user's file or DataFrame to a matrix, with an account of what went into it."""

import os
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ksil.auto.sampling import FITTED_ROWS, sample_rows
from ksil.columns.matrix import Layout
from ksil.columns.reasons import Reason
from ksil.columns.row_names import naming_column
from ksil.core.validation import is_dask
from ksil.errors import DataError
from ksil.explain.names import Sketch
from ksil.explain.profiles import ProfiledColumn
from ksil.recipe.modalities import (
    MODALITIES,
    Encoded,
    Modality,
    choose_modality,
    positions_of,
    profiled,
)
from ksil.recipe.options import Options
from ksil.recipe.source import Source
from ksil.report.content import Rows
from ksil.support.terminal import working
from ksil.tables.limits import MAX_CELLS
from ksil.tables.numerals import is_blank
from ksil.tables.parts import PartedTable
from ksil.tables.readers import large_parquet, read_table
from ksil.tables.table import ReadOptions, UserTable, as_frame, listed, polars_frame, table_of

_LONG_READ_BYTES = 50e6
_ADVICE = {Reason.DATES: ". --dates uses them.", Reason.MANY_LEVELS: ". --use takes them."}


class Whole(NamedTuple):
    """All the rows, where only a sample of them has been read."""

    parts: PartedTable
    options: Options  # By which each part is read.
    sample: pd.DataFrame


@dataclass
class Data:
    """`X` has a row for each data row. A table's columns are in the order of `source.columns`."""

    path: Path | None
    table: UserTable
    source: Source
    X: np.ndarray
    left_out: dict[int, Reason]
    truth: list[str | None] | None
    frame: pd.DataFrame | None = None  # As it was given, where there is no path.
    empty_rows: tuple[int, ...] = ()  # The numbers of those passed over for having no values.
    # Then the user knows a file's rows by `Assignment.table`'s index too.
    is_in_python: bool = True
    whole: Whole | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    polars: Any = None  # The frame, if it came from that library.

    @cached_property
    def row_numbers(self) -> pd.Index:
        return self.table.cells.index[self.table.is_data]

    @property
    def modality(self) -> Modality:
        return MODALITIES[self.source.kind]

    @cached_property
    def measured(self) -> tuple[Layout, np.ndarray]:
        """The columns of `X` that are in the user's own units."""
        return self.source.measured(self.X)

    @cached_property
    def profiled(self) -> list[ProfiledColumn]:
        return profiled(self.table, self._encoded)

    def cell(self, row: int, name: str) -> Any:
        """A data row's cell, as it was written."""
        return self.table.cells.at[self.row_numbers[row], self.table.find(name)]

    def row_name(self, number: int) -> str:
        """A row's id or name; or else its label in a DataFrame, or its number in a file."""
        table, position = self.table, self._naming_column
        if position is not None and not is_blank(cell := table.cells.at[number, position]):
            return f"{table.header[position].strip()} {str(cell).strip()}".strip()
        name = f"{table.index_name} {table.index_labels([number])[0]}"
        if self.path and self.is_in_python and not self.whole:
            return f"{name}, index {table.cells.index.get_loc(number)}"
        return name

    @cached_property
    def _naming_column(self) -> int | None:
        has_named_index = self.frame is not None and any(self.frame.index.names)
        return None if has_named_index else naming_column(self.table, self.left_out)

    def sketches(self, labels: np.ndarray, k: int) -> list[Sketch]:
        """What sets each cluster of these rows apart, and its name."""
        return self.modality.sketches(self.table, self._encoded, labels, k)

    def column(self, name: str) -> list[Any]:
        return self.table.column(self.table.find(name)).tolist()

    def for_every_row(self, values: np.ndarray, gap: float) -> np.ndarray:
        """The data rows' values, with `gap` for the rows between them, such as totals."""
        spread = np.full((len(self.table.cells), *values.shape[1:]), gap, values.dtype)
        spread[self.table.is_data] = values
        return spread

    def account(self) -> list[str]:
        """Which columns were used, and why the others were not."""
        lines, by_reason = self.modality.account(self.table, self._encoded), defaultdict(list)
        for position, reason in self.left_out.items():
            by_reason[reason].append(self.table.names[position])
        for reason, names in by_reason.items():
            lines.append(f"Left out ({reason}): {listed(names, 40)}{_ADVICE.get(reason, '')}")
        if self.whole and len(self.whole.sample) < self.whole.parts.n_rows:
            lines.append(
                f"These rows are a sample of {self.whole.parts.n_rows:,}. The figures that follow "
                "are the sample's, and all the rows get their clusters part by part."
            )
        return lines

    def for_report(self) -> Rows:
        return Rows(
            noun=self.modality.noun,
            header=self.table.names,
            cells=self.table.cells,
            numbers=self.row_numbers,
            index_name=self.table.index_name,
            index=self.table.row_index,
            clustered=self.modality.shown_positions(self.table, self._encoded),
            naming=[position for position, reason in self.left_out.items() if reason.names_a_row],
            is_embedded=self.source.preparation.is_embedding,
            pictures=self.modality.pictures(self.table),
            classes=self.truth,
        )

    @property
    def _encoded(self) -> Encoded:
        return Encoded(self.source, self.X, self.left_out)


def read(
    data: Any, options: Options, saved: Source | None = None, most_cells: int = MAX_CELLS
) -> Data:
    """Read a path, a DataFrame or an array. With `saved`, it is read as that model's were.

    Of a Dask collection, and of Parquet with over `most_cells`, only a sample is read.
    """
    path = Path(data).expanduser() if isinstance(data, str | os.PathLike) else None
    frame = whole = polars = None
    if parts := large_parquet(path, most_cells) if path else _dask_parts(data):
        if options.skip_rows:
            raise DataError("--skip-row is not for data that comes in parts. Filter it first.")
        rows = sample_rows(parts.n_rows, FITTED_ROWS, options.seed)
        whole = Whole(parts, options, parts.take(rows))
        table, frame = parts.table_of(whole.sample, rows), None if path else whole.sample
    elif path:
        with working("Reading", path.is_file() and path.stat().st_size > _LONG_READ_BYTES):
            table = read_table(path, options)
    else:
        polars = polars_frame(data)
        frame = as_frame(data if polars is None else polars)
        table = table_of(frame)
        table.index = frame.index
        table.pass_over(options.skip_rows)
    label = None if options.label is None else table.find(options.label)
    modality = MODALITIES[saved.kind] if saved else choose_modality(table, options)
    if modality.takes_folders != table.is_of_images:
        fitted_on = "a table, not images" if table.is_of_images else "a folder of images"
        raise DataError(f"The model was fitted on {fitted_on}.")
    source = saved or modality.new_source(table, options)
    set_aside = {table.find(name): Reason.DESCRIBED for name in options.describe}
    set_aside |= {} if label is None else {label: Reason.LABELS}
    for position in set(positions_of(table, source)) & set_aside.keys():
        other = "the label" if position == label else "described"
        raise DataError(f"Column '{table.names[position]}' cannot be both clustered and {other}.")

    n_passed_over = len(table.passed_over)
    encode = modality.encode if saved else modality.fit_encode
    encoded = encode(table, source, options, set_aside)
    truth = None
    if label is not None:
        truth = [_class_name(cell, options.missing) for cell in table.column(label).tolist()]
    empty_rows = tuple(table.passed_over[n_passed_over:])
    read_as: dict[str, Any] = {"whole": whole, "options": options.for_reading, "polars": polars}
    return Data(path, table, *encoded, truth, frame, empty_rows, **read_as)


def _dask_parts(data: Any) -> PartedTable | None:
    if not is_dask(data):
        return None
    from ksil.tables.dask_table import DaskTable

    return DaskTable(data)


def _class_name(cell: Any, missing: tuple[str, ...]) -> str | None:
    is_unknown = is_blank(cell) or str(cell).strip() in ("?", *missing)  # "NA" may well be a class.
    return None if is_unknown else unicodedata.normalize("NFC", str(cell)).strip()
