"""What a folder of parts says beyond their content: Hive's keys, and a Delta table's log."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from ksil.errors import DataError, one_line

_CURE = "Load it with its own library, and pass the rows to ksil.cluster."
# These change nothing for a reader, or only once they are put to use, which is checked.
_FEATURES = {
    *("timestampNtz", "vacuumProtocolCheck", "typeWidening"),
    *("deletionVectors", "columnMapping"),
}
_CHECKPOINT = re.compile(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet")


def partition_keys(path: Path, root: Path) -> dict[str, str | None]:
    """A subfolder named `key=value`, as Spark and Hive write them, gives its parts a column."""
    pairs = (folder.split("=", 1) for folder in path.relative_to(root).parts[:-1] if "=" in folder)
    return {
        unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, value in pairs
    }


def logged_parts(folder: Path) -> list[Path] | None:
    """The parts that hold the table now, if it has a log. Removed ones stay on the disk."""
    for kind, mark in (("Hudi", ".hoodie"), ("Iceberg", "metadata/*.metadata.json")):
        if any(folder.rglob(mark)):
            raise DataError(f"This is a table of {kind}, whose log cannot be read. {_CURE}")
    if not (logs := list(folder.rglob("_delta_log"))):
        return None
    if len(logs) > 1:
        raise DataError(f"The folder holds {len(logs):,} Delta tables. Give one of them.")
    try:
        return _replay(logs[0])
    except DataError as error:
        raise DataError(f"The Delta table {error}. {_CURE}") from None
    except (ValueError, KeyError, TypeError, AttributeError, pa.ArrowException) as error:
        raise DataError(f"The Delta table's log is damaged: {one_line(error)}.") from error


def _replay(log: Path) -> list[Path]:
    live: dict[tuple[str, str], dict[str, Any]] = {}
    latest: dict[str, Any] = {"protocol": {}, "metaData": {}}
    for action in _actions(log):
        if file := action.get("add") or action.get("remove"):
            key = unquote(file["path"]), str(file.get("deletionVector"))
            if action.get("add"):
                live[key] = file
            else:
                live.pop(key, None)
        latest |= {name: action[name] for name in latest if action.get(name)}

    if unknown := set(latest["protocol"].get("readerFeatures") or ()) - _FEATURES:
        raise DataError(f"uses {', '.join(sorted(unknown))}, which cannot be read")
    settings = dict(latest["metaData"].get("configuration") or ())
    if settings.get("delta.columnMapping.mode", "none") != "none":
        raise DataError("uses column mapping, which cannot be read")
    parts, root = [], log.parent
    for (name, _), file in live.items():
        if file.get("deletionVector"):
            raise DataError("uses deletion vectors, which cannot be read")
        if not (path := root / name).is_file() or not path.resolve().is_relative_to(root.resolve()):
            raise DataError(f"has a part that is not in its folder, {name}")
        if dict(file.get("partitionValues") or ()).keys() - partition_keys(path, root).keys():
            raise DataError("has partitions that its folders' names do not show")
        parts.append(path)
    if not parts:
        raise DataError("has no rows")
    return parts


def _actions(log: Path) -> Iterator[dict[str, Any]]:
    """Those of the last whole checkpoint, and of each commit after it."""
    checkpoints, commits = defaultdict(list), {}
    for path in sorted(log.iterdir()):
        if match := _CHECKPOINT.fullmatch(path.name):
            checkpoints[int(match[1]), int(match[2] or 1)].append(path)
        elif re.fullmatch(r"\d{20}\.json", path.name):
            commits[int(path.stem)] = path
    whole = {version: paths for (version, n), paths in checkpoints.items() if len(paths) == n}
    start = max(whole, default=-1)
    for path in whole.get(start, ()):
        yield from pq.read_table(path).to_pylist()
    for version in range(start + 1, max(commits, default=start) + 1):
        if version not in commits:
            raise DataError(f"lacks version {version} of its log")
        yield from map(json.loads, filter(bytes.strip, commits[version].read_bytes().splitlines()))
