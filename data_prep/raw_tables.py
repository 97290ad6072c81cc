"""A dataset's table before any step: from a local copy, the cache, or its source.

A local copy is a file in a folder of KSIL_DATA_DIR that stands in for a download.
"""

import glob
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_prep.dataset import DatasetSpec
from data_prep.sources import LOCAL_SOURCES, REMOTE_SOURCES
from data_prep.sources.hosted_files import read_labelled_lines, read_labelled_table
from data_prep.sources.pictures import read_picture_zip
from data_prep.sources.suites import JEON_FILE, MATRIX_SUFFIX, from_matrix, read_jeon
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, require_extra
from ksil.preprocessing.steps import library_versions
from ksil.support.cache import atomic_path, cache_folder, cached_arrays, digest
from ksil.support.network import cure_for

Reader = Callable[[Path], pd.DataFrame]


def load_raw_table(spec: DatasetSpec) -> tuple[pd.DataFrame, str]:
    """Load a dataset's table as its source gives it. A local copy comes before a download.

    Parameters
    ----------
    spec : DatasetSpec
        The dataset's source. Its steps are not applied.

    Returns
    -------
    table : DataFrame
        A `label` column, beside numeric and categorical columns, or one named `text` or `image`.
    origin : str
        Where the table came from, in words.

    Raises
    ------
    ksil.errors.Unavailable
        If the data cannot be had on this machine.

    Examples
    --------
    >>> from data_prep import DatasetSpec, load_raw_table
    >>> spec = DatasetSpec("wine", {"kind": "sklearn", "loader": "load_wine"}, [])
    >>> table, origin = load_raw_table(spec)
    >>> table.shape, origin
    ((178, 14), 'sklearn loader=load_wine')
    """
    is_pictures = (spec.encoder or {}).get("kind") == "image"
    copies = copy_names(spec.name, spec.source, is_pictures)
    for path, read in find_copies(copies):
        try:
            return read(path), f"local copy {path.name}"
        except Exception as error:  # Each format's library has errors of its own.
            cause = f"{path} cannot be read ({one_line(error)})"
            raise Unavailable(cause, "Replace or remove that file") from error
    options = {key: value for key, value in spec.source.items() if key != "copy"}
    kind = options.pop("kind", None)
    if kind not in LOCAL_SOURCES | REMOTE_SOURCES:
        choices = ", ".join(LOCAL_SOURCES | REMOTE_SOURCES)
        raise DataError(f"Unknown source kind '{kind}' in {spec.name}. Choose from: {choices}.")
    origin = " ".join([kind, *(f"{key}={value}" for key, value in options.items() if value)])
    if kind in REMOTE_SOURCES:
        return _downloaded(spec, kind, options, next(iter(copies), None)), origin
    try:
        return _local(kind, options), origin
    except Unavailable:
        raise
    except (OSError, EOFError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = f"{origin} cannot be read ({one_line(error)})"
        raise Unavailable(cause, "Correct the dataset's `source`") from error


def _local(kind: str, options: dict[str, Any]) -> pd.DataFrame:
    if not str(options.get("loader")).startswith("load_"):
        return LOCAL_SOURCES[kind](**options)

    def compute() -> dict[str, np.ndarray]:
        return {name: cells.to_numpy() for name, cells in LOCAL_SOURCES[kind](**options).items()}

    # A bundled dataset is cached only because importing its library takes a second.
    return pd.DataFrame(cached_arrays("bundled", [options, library_versions([])], compute))


def _downloaded(
    spec: DatasetSpec, kind: str, options: dict[str, Any], copy_name: str | None
) -> pd.DataFrame:
    # A table that was fetched before its source was given a checksum still serves.
    path = _cache_path(spec.source)
    for stored in (path, _cache_path(spec.source | {"checksum": None})):
        with suppress(OSError, ValueError):
            return pd.read_parquet(stored)
    if spec.encoder and spec.encoder.get("kind") in DEFAULT_ENCODERS:
        require_extra(spec.encoder["kind"])
    copy = f", or put {copy_name} in the folder that KSIL_DATA_DIR names" if copy_name else ""
    try:
        table = REMOTE_SOURCES[kind](**options)
    except Unavailable as error:
        raise Unavailable(error.cause, error.cure + copy) from error
    except Exception as error:  # Each library, and each parser under it, has errors of its own.
        cause = f"the download from {kind} failed ({one_line(error)})"
        raise Unavailable(cause, cure_for(error, "Check the dataset's `source`") + copy) from error
    with suppress(OSError), atomic_path(path) as scratch:
        table.to_parquet(scratch)
    return table


def _cache_path(source: dict[str, Any]) -> Path:
    upstream = {key: value for key, value in source.items() if key != "copy"}
    return cache_folder("downloads") / f"{digest(upstream)}.parquet"


def data_folders() -> list[Path]:
    """KSIL_DATA_DIR lists folders as PATH does."""
    words = os.environ.get("KSIL_DATA_DIR", "").split(os.pathsep)
    folders = [Path(word).expanduser() for word in words if word]
    for folder in folders:
        if not folder.is_dir():
            raise DataError(f"KSIL_DATA_DIR names {folder}, which is not a folder.")
    return folders


def _jeon_copies(source: dict[str, Any]) -> dict[str, Reader]:
    member = source.get("member", "")
    read = partial(read_jeon, member=member, as_pictures=source.get("as_pictures", False))
    return {JEON_FILE.format(member=member): read}


def _gagolewski_copies(source: dict[str, Any]) -> dict[str, Reader]:
    name = source.get("member", "") + MATRIX_SUFFIX
    return {name: lambda path: from_matrix(str(path), source.get("labelings"))}


def _table_copies(source: dict[str, Any]) -> dict[str, Reader]:
    columns = {key: source[key] for key in ("label", "drop") if key in source}
    return {source.get("member", ""): partial(read_labelled_table, **columns)}


def _texts_copies(source: dict[str, Any]) -> dict[str, Reader]:
    member, classes = source.get("member", ""), source.get("classes")

    def read(path: Path) -> pd.DataFrame:
        root = path.parents[member.count("/")]
        return read_labelled_lines(path, root / classes["member"] if classes else None)

    return {member: read}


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
    if "/" in (name := source.get("copy", name)):  # A user's file is its own copy.
        return {}
    zips = [f"{name}.zip", f"{name}-sample.zip"] if is_pictures else []
    return {f"{name}.parquet": _read_parquet} | dict.fromkeys(zips, read_picture_zip)


def find_copies(names: dict[str, Reader]) -> Iterator[tuple[Path, Reader]]:
    """The files of these `names` that are in a data folder, or in a folder of one."""
    for folder in data_folders() if names else ():
        for name, read in names.items():
            for path in (folder / name, *sorted(folder.glob(f"*/{glob.escape(name)}"))):
                if path.is_file():
                    yield path, read


def _read_parquet(path: Path) -> pd.DataFrame:
    return _last_parquet(path, path.stat().st_mtime_ns).copy(deep=False)


@lru_cache(1)  # An experiment may prepare one dataset in many ways.
def _last_parquet(path: Path, modified: int) -> pd.DataFrame:
    return pd.read_parquet(path)
