"""From a dataset's spec to the matrix that is clustered."""

import hashlib

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data_prep.dataset import RECIPE, Dataset, DatasetSpec, is_mixed
from data_prep.raw_tables import load_raw_table
from data_prep.recipe_step import prepared_by_recipe, recipe_version
from data_prep.sources import NUMBERED
from ksil.errors import DataError, Unavailable, one_line
from ksil.preprocessing.encoders import DEFAULT_ENCODERS, choose_encoder, choose_text_encoder, embed
from ksil.preprocessing.scaling import fit_balance
from ksil.preprocessing.steps import PREPARATIONS, Step, fit_step, library_versions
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
    whole, rows = table, np.arange(len(table))
    if spec.max_rows and len(table) > spec.max_rows:
        rows = np.sort(np.random.default_rng(0).permutation(len(table))[: spec.max_rows])
        origin = f"{origin}, {spec.max_rows} of {len(table)} rows"
        table = table.iloc[rows]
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
    try:
        X = _cached(*_embedded(spec, whole, rows)) if frame is None else _matrix(spec, frame, True)
    except (DataError, Unavailable):
        raise
    except (ValueError, TypeError) as error:
        raise DataError(f"{spec.name} cannot be prepared: {one_line(error)}.") from error
    if frame is not None and not (spec.keeps_frame or is_mixed(frame)):
        frame = None
    if not np.isfinite(X).all():
        raise DataError(f"{spec.name} has missing or infinite values. `zscore` fills in gaps.")
    raw = [] if frame is None else [_row_hashes(frame)]
    content_hash = _array_digest(X, y, *others, *raw)
    return Dataset(X, y, origin, content_hash, tuple(others), frame, len(whole))


def matrix_of(spec: DatasetSpec, frame: pd.DataFrame) -> np.ndarray:
    """What `prepare_dataset` would make of these features. It is not cached."""
    return _matrix(spec, frame, False)


def _matrix(spec: DatasetSpec, frame: pd.DataFrame, is_cached: bool) -> np.ndarray:
    steps = spec.steps
    if steps[:1] == [RECIPE]:
        features, steps = _by_recipe(frame, is_cached), steps[1:]
    elif is_mixed(frame):
        # A z-score of each level's column would give a rare level the weight of a common one.
        at = steps.index("zscore") if "zscore" in steps else 0
        features, steps = (
            _encoded(spec, frame, steps[:at]),
            [s for s in steps[at:] if s != "zscore"],
        )
    else:
        features = _numbers(spec, frame)
    return (_cached if is_cached else _after)(steps, features)


def _by_recipe(frame: pd.DataFrame, is_cached: bool) -> np.ndarray:
    def compute() -> dict[str, np.ndarray]:
        with threadpool_limits(1):
            return {"X": prepared_by_recipe(frame)}

    if not is_cached:
        return compute()["X"]
    header = [[str(name), repr(kind)] for name, kind in frame.dtypes.items()]
    key = [_array_digest(_row_hashes(frame)), header, recipe_version(), library_versions([])]
    return cached_arrays("prepared", key, compute)["X"]


def _cached(steps: list[Step], X: np.ndarray) -> np.ndarray:
    key = [_array_digest(X), steps, library_versions(steps)]
    return cached_arrays("prepared", key, lambda: {"X": _after(steps, X)})["X"]


def _after(steps: list[Step], X: np.ndarray) -> np.ndarray:
    with threadpool_limits(1):  # The last bits of a PCA depend on the number of threads.
        for step in steps:
            X = fit_step(step, X)[0]
    return np.ascontiguousarray(X)


def _embedded(
    spec: DatasetSpec, table: pd.DataFrame, rows: np.ndarray
) -> tuple[list[Step], np.ndarray]:
    """The steps, and the vectors of these rows."""
    options = dict(spec.encoder or {})
    kind = options.pop("kind", None)
    if kind not in DEFAULT_ENCODERS or kind not in table:
        raise DataError(
            f"{spec.name}: the encoder's kind must be text or image, "
            "and the table needs a column of that name."
        )
    items = table[kind].fillna(_BLANKS[kind]).tolist()
    if kind == "text":
        chosen = choose_text_encoder([items[row] for row in rows], options)
    else:
        chosen = choose_encoder(kind, options)
    steps = PREPARATIONS[kind] + spec.steps[1:] if spec.steps[:1] == [RECIPE] else spec.steps
    return steps, embed(kind, items, chosen, rows)


def _numbers(spec: DatasetSpec, features: pd.DataFrame) -> np.ndarray:
    if words := list(features.select_dtypes(exclude=["number", "bool"])):
        raise DataError(f"{spec.name} has columns that are not numeric: {', '.join(words)}.")
    return np.ascontiguousarray(features.to_numpy(np.float64))


def _encoded(spec: DatasetSpec, frame: pd.DataFrame, before: list[Step]) -> np.ndarray:
    """Z-scores and one-hot levels, weighted as `ksil cluster` does. An order makes a number.

    The steps `before` are for the numbers alone.
    """
    categories = {name: column.cat for name, column in frame.select_dtypes("category").items()}
    codes = {name: each.codes.where(each.codes >= 0) for name, each in categories.items()}
    counts = {name: len(each.categories) for name, each in categories.items() if not each.ordered}
    X, levels = _numbers(spec, frame.assign(**codes)), np.array([counts.get(n, 0) for n in frame])
    if before and not levels.all():
        numbers = _after(before, X[:, levels == 0])
        X = np.hstack([numbers, X[:, levels > 0]])
        levels = np.concatenate([np.zeros(numbers.shape[1], int), levels[levels > 0]])
    return fit_balance(X, levels.tolist())[0]


def _row_hashes(frame: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(frame, index=False).to_numpy()


def _array_digest(*arrays: np.ndarray) -> str:
    content = hashlib.sha256()
    for array in arrays:
        content.update(f"{array.dtype}{array.shape}".encode())
        content.update(np.ascontiguousarray(array).data)
    return content.hexdigest()[:16]
