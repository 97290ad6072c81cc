"""Suites: many datasets under one prefix, as in `jeon/zoo`, `sipu/*` or a folder of the user's.

`suites.csv` lists the members of Jeon et al.'s and Gagolewski's suites, with source and size.
`hosted_files.csv` lists those of `tables/*` and `texts/*`, each one file in a GitHub repository.
"""

import csv
import fnmatch
import glob
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

from data_prep.sources.suites import MATRIX_SUFFIX
from ksil.preprocessing.steps import PREPARATIONS
from ksil.tables.readers import is_table

Entry = dict[str, Any]  # What a file in conf/dataset holds.
_GITHUB = "https://raw.githubusercontent.com"
_JEON = f"{_GITHUB}/hj-n/labeled-datasets/6a954959dbc47fb22ea1afb86fda473d9c51a71a"
_GAGOLEWSKI = f"{_GITHUB}/gagolews/clustering-data-v1/v1.1.0"


def _rows_of(file_name: str) -> dict[str, dict[str, str]]:
    with Path(__file__).with_name(file_name).open(encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """The members of Jeon et al.'s and Gagolewski's suites, by name."""
    return _rows_of("suites.csv")


@cache
def all_members() -> dict[str, dict[str, str]]:
    """The members of every suite, by name. Each has a `source`, and its sizes."""
    hosted = _rows_of("hosted_files.csv").items()
    return catalogue() | {name: row | {"source": name.partition("/")[0]} for name, row in hosted}


def _jeon_entry(row: dict[str, str]) -> Entry:
    source = {
        "kind": "jeon",
        "url": _JEON,
        "member": row["name"].partition("/")[2],
        "checksum": f"sha256:{row['sha256']}" if row["sha256"] else None,
    }
    return {"source": source, "steps": ["zscore"]}  # Its columns have units of their own.


def _gagolewski_entry(row: dict[str, str]) -> Entry:
    source = {
        "kind": "gagolewski",
        "url": _GAGOLEWSKI,
        "member": row["name"],
        "labelings": int(row["labelings"]) if row["labelings"] else None,
    }
    return {"source": source, "steps": ["isotropic"]}  # Its shapes must keep their proportions.


def _hosted(row: dict[str, str]) -> dict[str, str]:
    url = f"{_GITHUB}/{row['repository']}/{row['commit']}"
    return {"url": url, "member": row["path"], "checksum": f"sha256:{row['sha256']}"}


def _table_entry(row: dict[str, str]) -> Entry:
    columns = {"label": row["label"].split("+"), "drop": list(filter(None, row["drop"].split("|")))}
    source = {"kind": "hosted_table", **_hosted(row), **columns}
    return {"source": source, "steps": ["zscore"], "track": row["track"]}


def _texts_entry(row: dict[str, str]) -> Entry:
    source = {"kind": "hosted_texts", **_hosted(row)}
    encoder = {"kind": "text", "whole": False}  # As in the paper. These are short, and in English.
    return {"source": source, "encoder": encoder, "steps": PREPARATIONS["text"]}


_ENTRIES = {
    "jeon": _jeon_entry,
    "gagolewski": _gagolewski_entry,
    "tables": _table_entry,
    "texts": _texts_entry,
}


def entry_of(name: str) -> Entry:
    """The config of a member of the catalogue."""
    row = all_members()[name]
    return _ENTRIES[row["source"]](row)


def members(pattern: str) -> dict[str, Entry]:
    """The catalogue's datasets that match, or else the tables at that path, by name."""
    if names := _in_catalogue(pattern):
        return {name: entry_of(name) for name in names}
    files = _files_at(Path(pattern).expanduser())
    if not files:
        return {}
    above = Path(os.path.commonpath([path.parent for path in files])).parent
    names = [path.relative_to(above).as_posix() for path in files]
    stems = [re.sub(r"(\.\w+)?\.(gz|bz2|xz|zip)$|\.\w+$", "", name) for name in names]
    return {
        stem if stems.count(stem) == 1 else name: _entry_of_file(path)
        for path, name, stem in zip(files, names, stems, strict=True)
    }


def _in_catalogue(pattern: str) -> list[str]:
    names = list(all_members())
    prefix, _, rest = pattern.partition("/")
    # A source that has several suites names them together, as in gagolewski/*.
    of_source = [name for name in names if all_members()[name]["source"] == prefix]
    if of_source and not any(name.startswith(f"{prefix}/") for name in names):
        names = of_source
        pattern = rest or "*"
    return fnmatch.filter(names, pattern if "/" in pattern else f"{pattern}/*")


def _files_at(place: Path) -> list[Path]:
    if place.is_dir():
        paths = list(place.iterdir())
    else:
        paths = [place] if place.exists() else list(map(Path, glob.glob(str(place))))
    return sorted(
        Path(os.path.abspath(path))  # A link keeps its own name.
        for path in paths
        if is_table(path) and not re.search(r"^\.|^~\$|\.labels\d+\.gz$", path.name)
    )


def _entry_of_file(path: Path) -> Entry:
    stem = path.name.removesuffix(MATRIX_SUFFIX)
    if path.with_name(f"{stem}.labels0.gz").is_file():  # Laid out as Gagolewski's are.
        return {"source": {"kind": "matrix", "path": str(path)}, "steps": ["isotropic"]}
    return {"source": {"kind": "table", "path": str(path)}, "steps": ["zscore"]}
