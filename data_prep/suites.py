"""Suites: many datasets under one prefix, as in `jeon/zoo`, `sipu/*` or a folder of the user's.

`suites.csv` lists the members of Jeon et al.'s and Gagolewski's suites, with their sizes.
"""

import csv
import fnmatch
import glob
from functools import cache
from pathlib import Path
from typing import Any

from ksil.tables.readers import is_table

Entry = dict[str, Any]  # What a file in conf/dataset holds.
_JEON = "https://raw.githubusercontent.com/hj-n/labeled-datasets/6a954959dbc47fb22ea1afb86fda473d9c51a71a"
_GAGOLEWSKI = "https://raw.githubusercontent.com/gagolews/clustering-data-v1/v1.1.0"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    with Path(__file__).with_name("suites.csv").open(encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def entry_of(name: str) -> Entry:
    """Jeon's columns have units of their own. Gagolewski's shapes must keep their proportions."""
    source: dict[str, Any]
    row, (suite, _, member) = catalogue()[name], name.partition("/")
    if suite == "jeon":
        checksum = f"sha256:{row['sha256']}" if row["sha256"] else None
        source = {"kind": "jeon", "url": _JEON, "member": member, "checksum": checksum}
        return {"source": source, "steps": ["zscore"]}
    source = {
        "kind": "gagolewski",
        "url": _GAGOLEWSKI,
        "member": name,
        "labelings": int(row["labelings"]) if row["labelings"] else None,
    }
    return {"source": source, "steps": ["isotropic"]}


def members(pattern: str) -> dict[str, Entry]:
    """The catalogue's datasets that match, or else the tables at that path, by name."""
    suite, _, rest = pattern.partition("/")
    if suite == "gagolewski":  # The batteries together.
        found = members(rest if rest.strip("*") else "*/*")
        return {name: entry for name, entry in found.items() if entry["source"]["kind"] == suite}
    if names := fnmatch.filter(catalogue(), pattern if "/" in pattern else f"{pattern}/*"):
        return {name: entry_of(name) for name in names}
    place = Path(pattern).expanduser()
    paths = (
        place.iterdir()
        if place.is_dir()
        else [place]
        if place.exists()
        else map(Path, glob.glob(str(place)))
    )
    files = sorted(
        path.absolute()
        for path in paths
        if is_table(path) and not path.name.startswith((".", "~$"))
    )
    stems = [path.name.removesuffix(".gz").rpartition(".")[0] for path in files]
    return {
        f"{path.resolve().parent.name}/{stem if stems.count(stem) == 1 else path.name}": {
            "source": {"kind": "table", "path": str(path)},
            "steps": ["zscore"],
        }
        for path, stem in zip(files, stems, strict=True)
    }
