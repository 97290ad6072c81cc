"""An experiment's folder of saved results. Rows are only ever added, under a lock."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from filelock import FileLock

from experiments.harness.config.catalogue import built_in_metrics
from experiments.harness.errors import UsageError
from experiments.harness.store import csv_files
from experiments.harness.store.answers import Answers
from experiments.harness.store.requests import with_request
from ksil.support.cache import atomic_path
from ksil.tables.decoding import decode

FORMAT_VERSION = 2
MERGED_KEYS = (
    "datasets",
    "sizes",
    "data_hashes",
    "data_sketches",
    "code_versions",
    "versions",
    "defaults",
)
Rows: TypeAlias = pd.DataFrame | list[Mapping[str, Any]]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.answers = Answers(folder / "answers.sqlite")

    def manifest(self) -> dict[str, Any]:
        """The manifest, in the present format. What format 1 knew stands under `format_1`."""
        path = self.folder / "manifest.json"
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
            raise UsageError(
                f"{path} is damaged. Remove it and run again: no row is lost."
            ) from error
        if version > FORMAT_VERSION:
            raise UsageError(
                f"{path} has format version {version}, and this K-Sil reads up to "
                f"{FORMAT_VERSION}. Upgrade, or choose another results_dir."
            )
        return empty | manifest

    def update_manifest(self, entries: dict[str, Any]) -> None:
        """Merge these entries into the manifest. They may hold one new `request`."""

        def updated(old: dict[str, Any]) -> dict[str, Any]:
            manifest = old | entries | {key: old[key] | entries.get(key, {}) for key in MERGED_KEYS}
            if "request" in entries:
                manifest["requests"] = with_request(old["requests"], manifest.pop("request"))
            return manifest

        self.edit_manifest(updated)

    def edit_manifest(self, edit: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        with self.locked():
            version: dict[str, Any] = {"format_version": FORMAT_VERSION}
            manifest = version | edit(self.manifest()) | version
            with atomic_path(self.folder / "manifest.json") as scratch:
                scratch.write_text(
                    json.dumps(manifest, indent=1, ensure_ascii=False) + "\n", "utf-8"
                )

    def further_tables(self) -> list[str]:
        """The names of the CSV files that hold a study's measurements, several rows to a trial."""
        names = []
        for path in sorted(self.folder.glob("*.csv")):
            header = next(iter(decode(path, None)[0].splitlines()), "")
            if {"position", "trial"} <= set(re.findall(r"\w+", header)):
                names.append(path.stem)
        return [name for name in names if name not in ("runs", "failures", "conflicts")]

    def csv_file(self, name: str = "runs") -> csv_files.CsvFile:
        return csv_files.read(self.folder / f"{name}.csv")

    def read(self, name: str = "runs") -> pd.DataFrame:
        numeric = ("seed", "seconds", "own_mb", "k", *built_in_metrics()) if name == "runs" else ()
        return self.csv_file(name).frame(numeric)

    def append(self, runs: Rows, tables: Mapping[str, Rows]) -> None:
        with self.locked():
            # A trial counts as done once it is in runs.csv, so that comes last.
            for name, rows in [*tables.items(), ("runs", runs)]:
                if len(rows):
                    records = rows if isinstance(rows, list) else rows.to_dict("records")
                    csv_files.append(self.folder / f"{name}.csv", records)

    def clear_failures(self, trials: set[str]) -> None:
        with self.locked():
            file = self.csv_file("failures")
            file.rows = [row for row in file.rows if row[file.header.index("trial")] not in trials]
            if file.rows:
                file.write()
            else:
                file.path.unlink(missing_ok=True)

    def tidy(self, names: list[str]) -> None:
        """Sort the tables, so that they do not depend on the order in which trials ended."""
        with self.locked():
            for name in names:
                if (file := self.csv_file(name)).rows:
                    file.write()

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            yield
