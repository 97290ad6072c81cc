"""An experiment's folder of saved rows. Rows are only ever added, under a lock."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from experiments.harness.errors import UsageError
from ksil.cache import atomic_path
from ksil.errors import one_line

FORMAT_VERSION = 1
_TEXT_COLUMNS = dict.fromkeys(["trial", "dataset", "method"], str)
_MERGED_KEYS = ("datasets", "data_hashes", "code_versions")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def manifest(self) -> dict[str, Any]:
        path = self.folder / "manifest.json"
        if not path.exists():
            return {key: {} for key in _MERGED_KEYS}
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            is_newer = manifest["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError) as error:
            raise UsageError(
                f"{path} is damaged. Remove it and run again: no row is lost."
            ) from error
        if is_newer:
            raise UsageError(
                f"{path} has format version {manifest['format_version']}, and this K-Sil reads up "
                f"to {FORMAT_VERSION}. Upgrade, or choose another results_dir."
            )
        return manifest

    def update_manifest(self, entries: dict[str, Any]) -> None:
        with self._locked():
            old = self.manifest()
            merged = {key: old[key] | entries[key] for key in _MERGED_KEYS}
            manifest = {"format_version": FORMAT_VERSION} | entries | merged
            text = json.dumps(manifest, indent=1, ensure_ascii=False) + "\n"
            with atomic_path(self.folder / "manifest.json") as scratch:
                scratch.write_text(text, encoding="utf-8")

    def read(self, name: str = "runs") -> pd.DataFrame:
        """The whole lines of a table. Of a trial that was saved twice, the last copy counts."""
        path = self.folder / f"{name}.csv"
        content = path.read_bytes() if path.exists() else b""
        content = content[: content.rfind(b"\n") + 1]
        if not content:
            return pd.DataFrame(columns=["dataset", "method", "seed", "trial"])
        try:
            gaps = {"keep_default_na": False, "na_values": [""]}
            rows = pd.read_csv(io.BytesIO(content), dtype=_TEXT_COLUMNS, **gaps)
            keys = ["trial"] if name == "runs" else ["trial", "position"]
            return rows.drop_duplicates(keys, keep="last")
        except (ValueError, KeyError) as error:
            raise UsageError(f"{path} is damaged ({one_line(error)}). Mend or move it.") from error

    def append(self, runs: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> None:
        with self._locked():
            # A trial counts as done once it is in runs.csv, so that comes last.
            for name, rows in [*tables.items(), ("runs", runs)]:
                self._append(name, rows)

    def tidy(self, names: list[str]) -> None:
        """Sort the tables, so that they do not depend on the order in which trials ended."""
        with self._locked():
            for name in names:
                rows = self.read(name)
                order = ["dataset", "method", "seed", "trial", "position"]
                self._write(name, rows.sort_values([key for key in order if key in rows]))

    def _append(self, name: str, rows: pd.DataFrame) -> None:
        path = self.folder / f"{name}.csv"
        header, _, body = rows.to_csv(index=False, lineterminator="\n").encode().partition(b"\n")
        if path.exists():
            with path.open("rb+") as file:
                if file.readline() == header + b"\n":
                    file.seek(-1, io.SEEK_END)
                    if file.read(1) == b"\n":
                        file.write(body)
                        return
        # The file is new, has other columns, or ends in half a line from a killed run.
        old = self.read(name)
        self._write(name, pd.concat([old, rows]) if len(old) else rows)

    def _write(self, name: str, rows: pd.DataFrame) -> None:
        with atomic_path(self.folder / f"{name}.csv") as scratch:
            rows.to_csv(scratch, index=False, lineterminator="\n")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self.folder / ".lock"):
            yield
