"""Gives all the rows of a table in parts the clusters that were found on a sample of them."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.support.cache import atomic_path
from ksil.tables.parts import PartedTable
from ksil.tables.writers import JOINERS

Assign = Callable[[pd.DataFrame], Any]  # From a part to its `Assignment`.


class Tally(NamedTuple):
    sizes: np.ndarray
    n_misfits: int
    notes: list[str]  # The writer's.


def labels_of(parts: PartedTable, assign: Assign) -> Any:
    return parts.array(partial(_attribute, "labels", assign), np.empty(0, np.int32))


def memberships_of(parts: PartedTable, assign: Assign, k: int) -> Any:
    return parts.array(partial(_attribute, "memberships", assign), np.empty((0, k)))


def table_of(parts: PartedTable, assign: Assign, sample: pd.DataFrame) -> Any:
    return parts.frame(partial(_attribute, "table", assign), assign(sample).table)


def count(parts: PartedTable, assign: Assign) -> Tally:
    return _added(parts.each(partial(_tally, assign, None, False)))


def write(path: Path, parts: PartedTable, assign: Assign, memberships: bool) -> Tally:
    """Each part is written to a file of its own beside `path`, and the files are then joined."""
    if (suffix := path.suffix.lower()) not in JOINERS:
        raise DataError(f"Data that comes in parts is written as one of: {', '.join(JOINERS)}.")
    with (
        atomic_path(path) as scratch,
        tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as name,
    ):
        folder = Path(name).resolve()
        tallies = parts.each(partial(_tally, assign, folder / path.name, memberships))
        if len(written := sorted(folder.iterdir())) < len(tallies):
            raise DataError(f"Not all the workers see the folder {path.resolve().parent}.")
        JOINERS[suffix](scratch, written)
    return _added(tallies)


def _assigned(assign: Assign, part: pd.DataFrame, start: int) -> Any:
    try:
        return assign(part)
    except DataError as error:
        where = f"In the part with rows {start + 1:,} to {start + len(part):,}, counted anew"
        raise DataError(f"{where}: {error}") from None


def _attribute(name: str, assign: Assign, part: pd.DataFrame, start: int) -> Any:
    return getattr(_assigned(assign, part, start), name)


def _tally(
    assign: Assign, path: Path | None, memberships: bool, part: pd.DataFrame, start: int
) -> Tally:
    if part.index.names == [None] and part.index.dtype.kind in "iu":
        part = part.reset_index(drop=True)  # Such an index only counts, in each part or in all.
    assigned = _assigned(assign, part, start)
    notes = assigned.data.table.notes
    notes.clear()
    if path:
        assigned.write(path.with_stem(f"{start:020}"), memberships)
    return Tally(assigned.sizes, assigned.n_misfits, notes)


def _added(tallies: list[Tally]) -> Tally:
    sizes, n_misfits, notes = zip(*tallies, strict=True)
    first: list[str] = next(filter(None, notes), [])
    return Tally(np.sum(sizes, axis=0), sum(n_misfits), [f"In one part: {note}" for note in first])
