"""Local copies: files under KSIL_DATA_DIR that stand in for a download."""

import glob
import os
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from data_prep.sources.hosted_files import read_labelled_lines, read_labelled_table
from data_prep.sources.pictures import read_picture_zip
from data_prep.sources.suites import JEON_FILE, MATRIX_SUFFIX, from_matrix, read_jeon
from ksil.errors import DataError

Reader = Callable[[Path], pd.DataFrame]


def data_folder() -> Path | None:
    if not (setting := os.environ.get("KSIL_DATA_DIR")):
        return None
    if not (folder := Path(setting).expanduser()).is_dir():
        raise DataError(f"KSIL_DATA_DIR is {folder}, which is not a folder.")
    return folder


def _jeon_copies(source: dict[str, Any]) -> dict[str, Reader]:
    member = source.get("member", "")
    return {JEON_FILE.format(member=member): partial(read_jeon, member=member)}


def _gagolewski_copies(source: dict[str, Any]) -> dict[str, Reader]:
    name = source.get("member", "") + MATRIX_SUFFIX
    return {name: lambda path: from_matrix(str(path), source.get("labelings"))}


def _table_copies(source: dict[str, Any]) -> dict[str, Reader]:
    columns = {key: source[key] for key in ("label", "drop") if key in source}
    return {source.get("member", ""): partial(read_labelled_table, **columns)}


def _texts_copies(source: dict[str, Any]) -> dict[str, Reader]:
    return {source.get("member", ""): read_labelled_lines}


# The kinds of source whose copies lie as they do upstream.
_UPSTREAM_LAYOUTS = {
    "jeon": _jeon_copies,
    "gagolewski": _gagolewski_copies,
    "hosted_table": _table_copies,
    "hosted_texts": _texts_copies,
}


def copy_names(name: str, source: dict[str, Any], is_pictures: bool) -> dict[str, Reader]:
    """The files that would serve as a dataset's copy, the best first, each with its reader."""
    if layout := _UPSTREAM_LAYOUTS.get(source.get("kind", "")):
        return layout(source)
    if "/" in name:  # A user's file is its own copy.
        return {}
    zips = [f"{name}.zip", f"{name}-sample.zip"] if is_pictures else []
    return {f"{name}.parquet": _read_parquet} | dict.fromkeys(zips, read_picture_zip)


def find_copies(names: dict[str, Reader]) -> Iterator[tuple[Path, Reader]]:
    """The files of these `names` that are in the data folder, or in a folder of it."""
    if names and (folder := data_folder()):
        for name, read in names.items():
            for path in (folder / name, *sorted(folder.glob(f"*/{glob.escape(name)}"))):
                if path.is_file():
                    yield path, read


def _read_parquet(path: Path) -> pd.DataFrame:
    return _last_parquet(path, path.stat().st_mtime_ns).copy(deep=False)


@lru_cache(1)  # An experiment may prepare one dataset in many ways.
def _last_parquet(path: Path, modified: int) -> pd.DataFrame:
    return pd.read_parquet(path)
