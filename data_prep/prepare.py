"""From a dataset's spec to the matrix that is clustered."""

import hashlib

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data_prep.dataset import Dataset, DatasetSpec, is_mixed
from data_prep.raw_tables import load_raw_table
from data_prep.sources import NUMBERED
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, choose_encoder, choose_text_encoder, embed
from ksil.preprocessing.scaling import fit_balance
from ksil.preprocessing.steps import Step, fit_step, library_versions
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
    n_source_rows = len(table)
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
    frame = None if spec.encoder else table.drop(columns="label").reset_index(drop=True)
    features, steps = (_embedded(spec, table), spec.steps) if frame is None else _input(spec, frame)
    if frame is not None and not (spec.keeps_frame or is_mixed(frame)):
        frame = None
    key = [_array_digest(features), steps, library_versions(steps)]
    try:
        X = cached_arrays("prepared", key, lambda: {"X": _after(steps, features)})["X"]
    except (ValueError, TypeError) as error:
        raise DataError(f"{spec.name} cannot be prepared: {one_line(error)}.") from error
    if not np.isfinite(X).all():
        raise DataError(f"{spec.name} has missing or infinite values. `zscore` fills in gaps.")
    raw = [] if frame is None else [pd.util.hash_pandas_object(frame, index=False).to_numpy()]
    content_hash = _array_digest(X, y, *others, *raw)
    return Dataset(X, y, origin, content_hash, tuple(others), frame, n_source_rows)


def matrix_of(spec: DatasetSpec, frame: pd.DataFrame) -> np.ndarray:
    """What `prepare_dataset` would make of these features. It is not cached."""
    features, steps = _input(spec, frame)
    return _after(steps, features)


def _input(spec: DatasetSpec, frame: pd.DataFrame) -> tuple[np.ndarray, list[Step]]:
    """A table as numbers, and the steps that they still need."""
    if not is_mixed(frame):
        return _numbers(spec, frame), spec.steps
    # A z-score of each level's column would give a rare level the weight of a common one.
    return _encoded(spec, frame), [step for step in spec.steps if step != "zscore"]


def _after(steps: list[Step], X: np.ndarray) -> np.ndarray:
    with threadpool_limits(1):  # The last bits of a PCA depend on the number of threads.
        for step in steps:
            X = fit_step(step, X)[0]
    return np.ascontiguousarray(X)


def _embedded(spec: DatasetSpec, table: pd.DataFrame) -> np.ndarray:
    options = dict(spec.encoder or {})
    kind = options.pop("kind", None)
    if kind not in DEFAULT_ENCODERS or kind not in table:
        raise DataError(
            f"{spec.name}: the encoder's kind must be text or image, "
            "and the table needs a column of that name."
        )
    items = table[kind].fillna(_BLANKS[kind]).tolist()
    chosen = (
        choose_text_encoder(items, options) if kind == "text" else choose_encoder(kind, options)
    )
    return embed(kind, items, chosen)


def _numbers(spec: DatasetSpec, features: pd.DataFrame) -> np.ndarray:
    if words := list(features.select_dtypes(exclude=["number", "bool"])):
        raise DataError(f"{spec.name} has columns that are not numeric: {', '.join(words)}.")
    return np.ascontiguousarray(features.to_numpy(np.float64))


def _encoded(spec: DatasetSpec, frame: pd.DataFrame) -> np.ndarray:
    """Z-scores and one-hot levels, weighted as `ksil cluster` does. An order makes a number."""
    categories = {name: column.cat for name, column in frame.select_dtypes("category").items()}
    codes = {name: each.codes.where(each.codes >= 0) for name, each in categories.items()}
    counts = {name: len(each.categories) for name, each in categories.items() if not each.ordered}
    X = _numbers(spec, frame.assign(**codes))
    return fit_balance(X, [counts.get(name, 0) for name in frame])[0]


def _array_digest(*arrays: np.ndarray) -> str:
    content = hashlib.sha256()
    for array in arrays:
        content.update(f"{array.dtype}{array.shape}".encode())
        content.update(np.ascontiguousarray(array).data)
    return content.hexdigest()[:16]
