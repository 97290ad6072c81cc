"""An experiment's folder: runs.csv and further tables, the answers, and the manifest.

Rows are only ever added, under a lock. The manifest records what each command asked for, so
that drawing needs neither that command's overrides nor its code.
"""

import io
import json
import re
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NotRequired, TypedDict, TypeVar

import numpy as np
import pandas as pd
from filelock import FileLock

from experiments.harness import csv_files
from experiments.harness.config.catalogue import built_in_metrics
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import INTERNAL_KEYS
from experiments.harness.config.trial import Answer
from experiments.harness.errors import UsageError
from ksil.support.cache import atomic_path, digest
from ksil.tables.decoding import decode

OTHERS = "/others"  # After a plane's key, that of its further labelings.
FACTS = ("estimator", "params", "peak_mb", "date", "commit", "packages")
_SCHEMA = """
create table if not exists facts (
    trial text primary key, estimator, params, peak_mb, date, "commit", packages, scoring
);
create table if not exists arrays (trial text primary key, labels blob, centers blob);
"""
FORMAT_VERSION = 3  # 2 added the requests and the answers, and 3 each row's `identity`.
MERGED_KEYS = (
    "datasets",
    "sizes",
    "data_hashes",
    "data_sketches",
    "code_versions",
    "versions",
    "defaults",
)
_Content = TypeVar("_Content")


class Group(TypedDict):
    """The trials of one method on one dataset. They differ only in seed and `Trial.settings`."""

    dataset: str
    method: str
    variant: dict[str, Any]  # Its place in the method's grid.
    settings: str  # A hash.
    data: list[str]
    code: str  # A key of the manifest's `versions`.
    trials: str  # Each as seed:name, separated by spaces.


class Request(TypedDict):
    command: str  # The jobs of a sweep share it.
    date: str
    overrides: list[str]
    config: dict[str, Any]
    columns: list[str]  # Of the trials' settings.
    groups: list[Group]
    is_merged: NotRequired[bool]  # It came from another folder.


def recorded_config(plan: Plan) -> dict[str, Any]:
    """A plan's config, without the datasets and methods that it does not use."""
    settings = {key: value for key, value in plan.config.items() if key not in INTERNAL_KEYS}
    return settings | {
        "experiment": plan.experiment,
        "datasets": plan.datasets,
        "split": plan.split,
        "methods": plan.methods,
        "dataset": plan.dataset_choice.entries,
        "method": {name: plan.config["method"][name] for name in plan.methods},
    }


def signature(group: Group) -> str:
    """Groups with the same signature may be pooled: they differ only in their seeds."""
    return digest([group["settings"], group["data"], group["code"]])


def trials_of(group: Group) -> list[tuple[int, str]]:
    """The seed and the name of each trial of a group."""
    return [
        (int(seed), trial) for seed, _, trial in (w.partition(":") for w in group["trials"].split())
    ]


def with_request(requests: list[Request], new: Request) -> list[Request]:
    """The requests and the new one, oldest first. One that the new one repeats is dropped."""
    asked = {word for group in new["groups"] for word in group["trials"].split()}

    def is_repeated(old: Request) -> bool:
        return all(set(group["trials"].split()) <= asked for group in old["groups"])

    kept = [old for old in requests if old["command"] == new["command"] or not is_repeated(old)]
    return [*kept, new]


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

    def add(self, facts: list[dict[str, Any]], arrays: dict[str, tuple[bytes, bytes]]) -> None:
        """They count as not scored, until `set_scorings`."""
        rows = [[each[key] for key in ("trial", *FACTS)] for each in facts]
        with self._open() as base:
            base.executescript(_SCHEMA)
            base.executemany("replace into facts values (?, ?, ?, ?, ?, ?, ?, '')", rows)
            base.executemany(
                "replace into arrays values (?, ?, ?)", [(t, *a) for t, a in arrays.items()]
            )

    def set_scorings(self, scorings: dict[str, str]) -> None:
        with self._open() as base:
            base.executemany(
                "update facts set scoring = ? where trial = ?", [p[::-1] for p in scorings.items()]
            )

    def add_planes(self, datasets: Mapping[str, Any]) -> None:
        """Keep the classes and rows of 2-D data under its hash, for drawing its clusterings."""
        for key, dataset in datasets.items():
            if not self._select("1 from arrays where trial = ?", key):
                self.add([], {key: (pack(dataset.y), pack(dataset.X.astype(np.float32)))})
            if dataset.others and not self._select("1 from arrays where trial = ?", key + OTHERS):
                self.add([], {key + OTHERS: (pack(np.array(dataset.others)), pack(np.empty(0)))})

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


class Store:
    """A file is read once, and again only if another process has written to it.

    What `manifest` and `csv_file` give is shared, and must not be changed.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.answers = Answers(folder / "answers.sqlite")
        self._loaded: dict[Path, tuple[Any, Any]] = {}  # Each file's stamp and content.

    def manifest(self) -> dict[str, Any]:
        return self._load(self.folder / "manifest.json", _read_manifest)

    def update_manifest(self, entries: dict[str, Any]) -> None:
        """Merge these entries into the manifest. They may hold one new `request`."""

        def updated(old: dict[str, Any]) -> dict[str, Any]:
            manifest = old | entries | {key: old[key] | entries.get(key, {}) for key in MERGED_KEYS}
            if "request" in entries:
                manifest["requests"] = with_request(old["requests"], manifest.pop("request"))
            return manifest

        self.edit_manifest(updated)

    def edit_manifest(self, edit: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        path = self.folder / "manifest.json"
        with self.locked():
            version: dict[str, Any] = {"format_version": FORMAT_VERSION}
            manifest = version | edit(self.manifest()) | version
            text = json.dumps(manifest, indent=1, ensure_ascii=False)
            with atomic_path(path) as scratch:
                scratch.write_text(text + "\n", "utf-8")
            self._remember(path, json.loads(text))

    def csv_file(self, name: str = "runs") -> csv_files.CsvFile:
        return self._load(self.folder / f"{name}.csv", csv_files.read)

    def rows(self, name: str = "runs") -> list[dict[str, str]]:
        return self.csv_file(name).records()

    def read(self, name: str = "runs") -> pd.DataFrame:
        numeric = ("seed", "seconds", "own_mb", "k", *built_in_metrics()) if name == "runs" else ()
        return self.csv_file(name).frame(numeric)

    def further_tables(self) -> list[str]:
        """The names of the CSV files that hold a study's measurements, several rows to a trial."""
        names = []
        for path in sorted(self.folder.glob("*.csv")):
            if path.stem not in ("runs", "failures", "conflicts"):
                header = next(iter(decode(path, None)[0].splitlines()), "")
                if {"position", "trial"} <= set(re.findall(r"\w+", header)):
                    names.append(path.stem)
        return names

    def append(self, runs: csv_files.Records, tables: Mapping[str, csv_files.Records]) -> None:
        with self.locked():
            # A trial counts as done once it is in runs.csv, so that comes last.
            for name, records in [*tables.items(), ("runs", runs)]:
                if records:
                    self._append(name, records)

    def clear_failures(self, trials: set[str]) -> None:
        self._remove_from(["failures"], trials)

    def remove(self, trials: set[str]) -> None:
        """Take these trials out of every table."""
        self._remove_from(["runs", "failures", *self.further_tables()], trials)

    def _remove_from(self, names: list[str], trials: set[str]) -> None:
        with self.locked():
            for file in map(self.csv_file, names):
                file.remove(trials)
                if file.rows:
                    self._write(file)
                else:
                    file.path.unlink(missing_ok=True)

    def tidy(self, names: list[str]) -> None:
        """Sort the tables, so that they do not depend on the order in which trials ended."""
        with self.locked():
            for name in names:
                if (file := self.csv_file(name)).rows:
                    self._write(file)

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            yield

    def _append(self, name: str, records: csv_files.Records) -> None:
        path = self.folder / f"{name}.csv"
        stamp, file = self._loaded.get(path, (None, None))
        was_current = file is not None and stamp == _stamp(path)
        if not csv_files.append_lines(path, records):
            file = self.csv_file(name)
            file.extend(records)
            self._write(file)
        elif was_current:
            file.extend(records)
            self._remember(path, file)

    def _write(self, file: csv_files.CsvFile) -> None:
        self._loaded.pop(file.path, None)  # If the write fails, the file has other rows than these.
        file.write()
        self._remember(file.path, file)

    def _load(self, path: Path, read: Callable[[Path], _Content]) -> _Content:
        stamp = _stamp(path)
        if path not in self._loaded or self._loaded[path][0] != stamp:
            self._loaded[path] = stamp, read(path)
        return self._loaded[path][1]

    def _remember(self, path: Path, content: Any) -> None:
        self._loaded[path] = _stamp(path), content


def _stamp(path: Path) -> tuple[int, ...]:
    """What changes when a file is replaced or added to."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _read_manifest(path: Path) -> dict[str, Any]:
    """The manifest, in the present format. What format 1 knew stands under `format_1`.

    That of format 2 has the present keys.
    """
    empty: dict[str, Any] = {key: {} for key in MERGED_KEYS}
    if not path.exists():
        return empty | {"requests": []}
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        version = manifest["format_version"]
        if version <= 1:
            old = {key: manifest[key] for key in ("config", "data_hashes", "code_versions")}
            manifest |= {"format_1": old, "requests": []}
    except (ValueError, KeyError, TypeError) as error:
        raise UsageError(f"{path} is damaged. Remove it and run again: no row is lost.") from error
    if version > FORMAT_VERSION:
        raise UsageError(
            f"{path} has format version {version}, and this K-Sil reads up to "
            f"{FORMAT_VERSION}. Upgrade, or choose another results_dir."
        )
    return empty | manifest
