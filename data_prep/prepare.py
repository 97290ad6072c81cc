"""From a dataset's recipe to the matrix that is clustered."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data_prep.copies import copy_names, find_copies
from data_prep.sources import LOCAL_SOURCES, NUMBERED, REMOTE_SOURCES
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, choose_encoder, embed, require_extra
from ksil.preprocessing.steps import Step, fit_step, library_versions
from ksil.support.cache import atomic_path, cache_folder, cached_arrays, digest


@dataclass(frozen=True)
class Recipe:
    """All that defines a prepared dataset. `encoder` has a `kind`: text or image."""

    name: str
    source: dict[str, Any]
    steps: list[Step]
    encoder: dict[str, Any] | None = None
    max_rows: int | None = None  # A larger table gives a fixed sample of this size.


@dataclass(frozen=True)
class Dataset:
    """Classes count from 0, and −1 is noise. `others` are labelings as valid as `y`."""

    X: np.ndarray
    y: np.ndarray
    origin: str
    content_hash: str
    others: tuple[np.ndarray, ...] = ()

    @property
    def n_classes(self) -> int:
        return int(self.y.max()) + 1

    def labelings(self, n_classes: int) -> list[np.ndarray]:
        return [y for y in (self.y, *self.others) if y.max() + 1 == n_classes]

    @property
    def class_counts(self) -> list[int]:
        return list(dict.fromkeys(int(y.max()) + 1 for y in (self.y, *self.others)))


def prepare(recipe: Recipe) -> Dataset:
    """Raises `Unavailable` if the data or its encoder cannot be had here."""
    if recipe.max_rows is not None and (type(recipe.max_rows) is not int or recipe.max_rows < 1):
        raise DataError(f"max_rows must be a whole number from 1 up, not {recipe.max_rows!r}.")
    table, origin = load_table(recipe)
    if "label" not in table:
        raise DataError(f"{recipe.name} ({origin}) needs a `label` column.")
    if gaps := int(table["label"].isna().sum()):
        raise DataError(f"{recipe.name} ({origin}) has {gaps:,} row(s) with gaps in `label`.")
    if recipe.max_rows and len(table) > recipe.max_rows:
        rows = np.random.default_rng(0).permutation(len(table))[: recipe.max_rows]
        origin = f"{origin}, {recipe.max_rows} of {len(table)} rows"
        table = table.iloc[np.sort(rows)]
    if recipe.source.get("kind") in NUMBERED:
        truths = table.filter(regex=r"^label\d*$")
        table, truths = table.drop(columns=truths.columns[1:]), truths.where(truths != 0)
    else:
        truths = table[["label"]]
    y, *others = (pd.factorize(cells, sort=True)[0].astype(np.int64) for _, cells in truths.items())
    others = [labels for labels in others if labels.max() >= 0]
    if not (y >= 0).any():
        raise Unavailable(f"no row of {origin} has a class", "Raise max_rows, or check the labels")
    features = _features(recipe, table)

    def compute() -> dict[str, np.ndarray]:
        X = features
        with threadpool_limits(1):  # The last bits of a PCA depend on the number of threads.
            for step in recipe.steps:
                X = fit_step(step, X)[0]
        return {"X": np.ascontiguousarray(X)}

    key = [_array_digest(features), recipe.steps, library_versions(recipe.steps)]
    try:
        X = cached_arrays("prepared", key, compute)["X"]
    except (ValueError, TypeError) as error:
        raise DataError(f"{recipe.name} cannot be prepared: {one_line(error)}.") from error
    if not np.isfinite(X).all():
        raise DataError(f"{recipe.name} has missing or infinite values. `zscore` fills in gaps.")
    return Dataset(X, y, origin, _array_digest(X, y, *others), tuple(others))


def load_table(recipe: Recipe) -> tuple[pd.DataFrame, str]:
    """The raw table and its origin: a local copy if there is one, else the recipe's source."""
    is_pictures = (recipe.encoder or {}).get("kind") == "image"
    copies = copy_names(recipe.name, recipe.source, is_pictures)
    for path, read in find_copies(copies):
        try:
            return read(path), f"local copy {path.name}"
        except Exception as error:  # Each format's library has errors of its own.
            cause = f"{path} cannot be read ({one_line(error)})"
            raise Unavailable(cause, "Replace or remove that file") from error
    options = dict(recipe.source)
    kind = options.pop("kind", None)
    if kind not in LOCAL_SOURCES | REMOTE_SOURCES:
        choices = ", ".join(LOCAL_SOURCES | REMOTE_SOURCES)
        raise DataError(f"Unknown source kind '{kind}' in {recipe.name}. Choose from: {choices}.")
    origin = " ".join([kind, *(f"{key}={value}" for key, value in options.items() if value)])
    if kind in REMOTE_SOURCES:
        return _downloaded(recipe, kind, options, next(iter(copies), None)), origin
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
    recipe: Recipe, kind: str, options: dict[str, Any], copy_name: str | None
) -> pd.DataFrame:
    # A table that was fetched before its source was given a checksum still serves.
    path, unchecked = (
        cache_folder("downloads") / f"{digest(source)}.parquet"
        for source in (recipe.source, recipe.source | {"checksum": None})
    )
    for stored in (path, unchecked):
        with suppress(OSError, ValueError):
            return pd.read_parquet(stored)
    if recipe.encoder and recipe.encoder.get("kind") in DEFAULT_ENCODERS:
        require_extra(recipe.encoder["kind"])
    copy = f", or put {copy_name} in the folder that KSIL_DATA_DIR names" if copy_name else ""
    try:
        table = REMOTE_SOURCES[kind](**options)
    except Unavailable as error:
        raise Unavailable(error.cause, error.cure + copy) from error
    except Exception as error:  # Each library, and each parser under it, has errors of its own.
        cause = f"the download from {kind} failed ({one_line(error)})"
        raise Unavailable(cause, f"Try again later{copy}") from error
    with suppress(OSError), atomic_path(path) as scratch:
        table.to_parquet(scratch)
    return table


def _features(recipe: Recipe, table: pd.DataFrame) -> np.ndarray:
    if recipe.encoder:
        options = dict(recipe.encoder)
        kind = options.pop("kind", None)
        if kind not in DEFAULT_ENCODERS or kind not in table:
            raise DataError(
                f"{recipe.name}: the encoder's kind must be text or image, "
                "and the table needs a column of that name."
            )
        blank = "" if kind == "text" else b""
        return embed(kind, table[kind].fillna(blank).tolist(), choose_encoder(kind, options))
    features = table.drop(columns="label")
    if words := list(features.select_dtypes(exclude=["number", "bool"])):
        raise DataError(f"{recipe.name} has columns that are not numeric: {', '.join(words)}.")
    return np.ascontiguousarray(features.to_numpy(np.float64))


def _array_digest(*arrays: np.ndarray) -> str:
    content = hashlib.sha256()
    for array in arrays:
        content.update(f"{array.dtype}{array.shape}".encode())
        content.update(np.ascontiguousarray(array).data)
    return content.hexdigest()[:16]
