"""What each fit gave, beyond its scores: its labels and centres, and how it came about."""

import io
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.harness.errors import UsageError

FACTS = ("estimator", "params", "peak_mb", "date", "commit", "packages")
_SCHEMA = """
create table if not exists facts (
    trial text primary key, estimator, params, peak_mb, date, "commit", packages, scoring
);
create table if not exists arrays (trial text primary key, labels blob, centers blob);
"""


class Answer(NamedTuple):
    labels: np.ndarray
    centers: np.ndarray


def pack(array: np.ndarray) -> bytes:
    if array.dtype.kind in "iu":
        array = array.astype(np.result_type(*map(np.min_scalar_type, (array.min(), array.max()))))
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return zlib.compress(buffer.getvalue(), 3)


def _unpack(blob: bytes) -> np.ndarray:
    array = np.load(io.BytesIO(zlib.decompress(blob)))
    return array.astype(np.int64) if array.dtype.kind in "iu" else array


class Answers:
    """One SQLite file. Its `packages` and `scoring` are keys of the manifest's `versions`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def add(
        self,
        facts: list[dict[str, Any]],
        arrays: dict[str, tuple[bytes, bytes]],
        scorings: dict[str, str],
    ) -> None:
        rows = [[each[key] for key in ("trial", *FACTS)] for each in facts]
        with self._open() as base:
            base.executescript(_SCHEMA)
            base.executemany("replace into facts values (?, ?, ?, ?, ?, ?, ?, '')", rows)
            base.executemany(
                "replace into arrays values (?, ?, ?)", [(t, *a) for t, a in arrays.items()]
            )
            base.executemany(
                "update facts set scoring = ? where trial = ?", [p[::-1] for p in scorings.items()]
            )

    def add_planes(self, datasets: Mapping[str, Any]) -> None:
        """Keep the classes and rows of 2-D data under its hash, for drawing its clusterings."""
        for key, dataset in datasets.items():
            if not self._select("1 from arrays where trial = ?", key):
                self.add([], {key: (pack(dataset.y), pack(dataset.X.astype(np.float32)))}, {})

    def copy_from(self, other: "Answers", names: Mapping[str, str]) -> None:
        """Take these trials, each under its new name, and the planes that are not here yet."""
        facts = [(names[t], *rest) for t, *rest in other._select("* from facts") if t in names]
        planes = other._select("trial from arrays except select trial from facts")
        wanted = {key: key for (key,) in set(planes) - set(self._select("trial from arrays"))}
        if facts or wanted:
            with self._open() as base, other._open() as source:
                base.executescript(_SCHEMA)
                base.executemany("replace into facts values (?, ?, ?, ?, ?, ?, ?, ?)", facts)
                wanted |= names
                rows = source.execute("select * from arrays")
                arrays = ((wanted[t], *rest) for t, *rest in rows if t in wanted)
                base.executemany("replace into arrays values (?, ?, ?)", arrays)

    @contextmanager
    def held_still(self) -> Iterator[None]:
        """Keep writers out, so that the file can be copied."""
        with self._open() if self.path.exists() else nullcontext() as base:
            if base:
                base.execute("begin")
                base.execute("select count(*) from sqlite_master").fetchall()
            yield

    def scorings(self) -> dict[str, str]:
        return dict(self._select("trial, scoring from facts"))

    def facts(self) -> pd.DataFrame:
        return pd.DataFrame(self._select("* from facts"), columns=["trial", *FACTS, "scoring"])

    def get(self, trial: str) -> Answer:
        found = self._select("labels, centers from arrays where trial = ?", trial)
        if not found:
            raise KeyError(
                f"No labels of trial {trial} are stored in {self.path.parent}. Rows from the "
                "reference, which reuse=false fits, and results of format 1 keep scores only."
            )
        return Answer(*map(_unpack, found[0]))

    def _select(self, query: str, *values: str) -> list[Any]:
        if not self.path.exists():
            return []
        with self._open() as base:
            is_ready = base.execute("select 1 from sqlite_master where name = 'arrays'").fetchall()
            return base.execute(f"select {query}", values).fetchall() if is_ready else []

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as base, base:
                base.execute("pragma synchronous = off")  # As safe from a kill as the CSVs are.
                yield base
        except sqlite3.Error as error:
            is_damaged = not isinstance(error, sqlite3.OperationalError)
            cure = " Move it, and its trials run again." if is_damaged else ""
            raise UsageError(f"{self.path} cannot be used: {error}.{cure}") from error
