"""Gives all the rows of a table in parts the clusters that were found on a sample of them."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ksil.errors import DataError
from ksil.support.cache import atomic_path
from ksil.tables.table import PartedTable
from ksil.tables.writers import JOINERS

Assign = Callable[[pd.DataFrame], Any]  # From a part to its `Assignment`.


class Tally(NamedTuple):
    sizes: np.ndarray
    n_misfits: int
    notes: list[str]  # The writer's.


@dataclass(frozen=True)
class Partwise:
    """What an `Assignment` gives, for all the rows."""

    parts: PartedTable
    assign: Assign

    def labels(self) -> Any:
        return self.parts.array(partial(_attribute, "labels", self.assign), np.empty(0, np.int32))

    def memberships(self, k: int) -> Any:
        return self.parts.array(partial(_attribute, "memberships", self.assign), np.empty((0, k)))

    def table(self, sample: pd.DataFrame) -> Any:
        like = self.assign(sample).table
        return self.parts.frame(partial(_attribute, "table", self.assign), like)

    def count(self) -> Tally:
        return _added(self.parts.each(partial(_tally, self.assign, None, {})))

    def write(self, path: Path, **how: bool) -> Tally:
        """Each part goes to a file of its own beside `path`, and the files are then joined."""
        if (suffix := path.suffix.lower()) not in JOINERS:
            raise DataError(f"Data that comes in parts is written as one of: {', '.join(JOINERS)}.")
        with (
            atomic_path(path) as scratch,
            tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as name,
        ):
            folder = Path(name).resolve()
            results = self.parts.each(partial(_write, self.assign, folder / path.name, how))
            for fault in (each for each in results if isinstance(each, DataError)):
                raise fault
            tallies = [each for each in results if isinstance(each, Tally)]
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


def _write(
    assign: Assign, path: Path, how: dict[str, bool], part: pd.DataFrame, start: int
) -> Tally | DataError | None:
    """A fault is handed back: if it were raised, other parts would write on after the clean-up."""
    if (stop := path.with_name("stop")).exists():
        return None
    try:
        return _tally(assign, path, how, part, start)
    except DataError as fault:
        with suppress(OSError):
            stop.touch()
        return fault


def _tally(
    assign: Assign, path: Path | None, how: dict[str, bool], part: pd.DataFrame, start: int
) -> Tally:
    if part.index.names == [None] and part.index.dtype.kind in "iu":
        part = part.reset_index(drop=True)  # Such an index only counts, in each part or in all.
    assigned = _assigned(assign, part, start)
    notes = assigned.rows.table.notes
    notes.clear()
    if path:
        assigned.write(path.with_stem(f"{start:020}"), **how)
    return Tally(assigned.sizes, assigned.n_misfits, notes)


def _added(tallies: list[Tally]) -> Tally:
    sizes, n_misfits, notes = zip(*tallies, strict=True)
    first: list[str] = next(filter(None, notes), [])
    return Tally(np.sum(sizes, axis=0), sum(n_misfits), [f"In one part: {note}" for note in first])
