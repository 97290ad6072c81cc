"""A dataset's table before any step: from a local copy, the cache, or its source."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_prep.copies import copy_names, find_copies
from data_prep.dataset import DatasetSpec
from data_prep.sources import LOCAL_SOURCES, REMOTE_SOURCES
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, require_extra
from ksil.preprocessing.steps import library_versions
from ksil.support.cache import atomic_path, cache_folder, cached_arrays, digest
from ksil.support.network import cure_for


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
    options = dict(spec.source)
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
    return cache_folder("downloads") / f"{digest(source)}.parquet"
