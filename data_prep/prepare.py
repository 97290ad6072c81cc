"""From a dataset's spec to the matrix that is clustered."""

import hashlib

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data_prep.dataset import Dataset, DatasetSpec
from data_prep.raw_tables import load_raw_table
from data_prep.sources import NUMBERED
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, choose_encoder, embed
from ksil.preprocessing.steps import fit_step, library_versions
from ksil.support.cache import cached_arrays

_BLANKS = {"text": "", "image": b""}  # What each kind of encoder is given for a gap.


def prepare_dataset(spec: DatasetSpec) -> Dataset:
    """Load a dataset, encode it and apply its steps. The result is cached on disk.

    Parameters
    ----------
    spec : DatasetSpec
        The dataset's source and steps.

    Returns
    -------
    Dataset
        The matrix and its classes.

    Raises
    ------
    ksil.errors.Unavailable
        If the data or its encoder cannot be had on this machine.

    Examples
    --------
    >>> from data_prep import DatasetSpec, prepare_dataset
    >>> spec = DatasetSpec("wine", {"kind": "sklearn", "loader": "load_wine"}, ["zscore"])
    >>> wine = prepare_dataset(spec)
    >>> wine.X.shape, wine.n_classes
    ((178, 13), 3)
    """
    if spec.max_rows is not None and (type(spec.max_rows) is not int or spec.max_rows < 1):
        raise DataError(f"max_rows must be a whole number from 1 up, not {spec.max_rows!r}.")
    table, origin = load_raw_table(spec)
    if "label" not in table:
        raise DataError(f"{spec.name} ({origin}) needs a `label` column.")
    if gaps := int(table["label"].isna().sum()):
        raise DataError(f"{spec.name} ({origin}) has {gaps:,} row(s) with gaps in `label`.")
    if spec.max_rows and len(table) > spec.max_rows:
        rows = np.random.default_rng(0).permutation(len(table))[: spec.max_rows]
        origin = f"{origin}, {spec.max_rows} of {len(table)} rows"
        table = table.iloc[np.sort(rows)]
    if spec.source.get("kind") in NUMBERED:
        truths = table.filter(regex=r"^label\d*$")
        table = table.drop(columns=truths.columns[1:])
        truths = truths.where(truths != 0)
    else:
        truths = table[["label"]]
    y, *others = (pd.factorize(cells, sort=True)[0].astype(np.int64) for _, cells in truths.items())
    others = [labels for labels in others if labels.max() >= 0]
    if not (y >= 0).any():
        raise Unavailable(f"no row of {origin} has a class", "Raise max_rows, or check the labels")
    features = _features(spec, table)

    def compute() -> dict[str, np.ndarray]:
        X = features
        with threadpool_limits(1):  # The last bits of a PCA depend on the number of threads.
            for step in spec.steps:
                X = fit_step(step, X)[0]
        return {"X": np.ascontiguousarray(X)}

    key = [_array_digest(features), spec.steps, library_versions(spec.steps)]
    try:
        X = cached_arrays("prepared", key, compute)["X"]
    except (ValueError, TypeError) as error:
        raise DataError(f"{spec.name} cannot be prepared: {one_line(error)}.") from error
    if not np.isfinite(X).all():
        raise DataError(f"{spec.name} has missing or infinite values. `zscore` fills in gaps.")
    return Dataset(X, y, origin, _array_digest(X, y, *others), tuple(others))


def _features(spec: DatasetSpec, table: pd.DataFrame) -> np.ndarray:
    if spec.encoder:
        options = dict(spec.encoder)
        kind = options.pop("kind", None)
        if kind not in DEFAULT_ENCODERS or kind not in table:
            raise DataError(
                f"{spec.name}: the encoder's kind must be text or image, "
                "and the table needs a column of that name."
            )
        items = table[kind].fillna(_BLANKS[kind]).tolist()
        return embed(kind, items, choose_encoder(kind, options))
    features = table.drop(columns="label")
    if words := list(features.select_dtypes(exclude=["number", "bool"])):
        raise DataError(f"{spec.name} has columns that are not numeric: {', '.join(words)}.")
    return np.ascontiguousarray(features.to_numpy(np.float64))


def _array_digest(*arrays: np.ndarray) -> str:
    content = hashlib.sha256()
    for array in arrays:
        content.update(f"{array.dtype}{array.shape}".encode())
        content.update(np.ascontiguousarray(array).data)
    return content.hexdigest()[:16]
