"""Tells whether two machines prepared the same data, though their last bits differ."""

import hashlib
from typing import TypedDict

import numpy as np

from data_prep.dataset import Dataset, DatasetSpec

_PROJECTIONS = 4
_CLOSE, _ROUGHLY = 1e-6, 1e-4  # Of the matrix's norm. Encoders work in single precision.


class Sketch(TypedDict):
    exact: str  # A hash of the shape and the classes.
    sums: list[float]  # Of all cells, with random weights, so that any changed cell shows.
    tolerance: float


def sketch_of(spec: DatasetSpec, dataset: Dataset) -> Sketch:
    X = dataset.X.astype(np.float64, copy=False)
    rng = np.random.RandomState(0)  # Its numbers are the same in every version of NumPy.
    of_rows, of_columns = (rng.standard_normal((size, _PROJECTIONS)) for size in X.shape)
    classes = np.array([dataset.y, *dataset.others], "<i8").tobytes()
    is_rough = spec.encoder or dataset.X.dtype != np.float64
    return Sketch(
        exact=hashlib.sha256(f"{X.shape}".encode() + classes).hexdigest()[:16],
        sums=(of_rows * (X @ of_columns)).sum(axis=0).tolist(),
        tolerance=float(np.linalg.norm(X)) * (_ROUGHLY if is_rough else _CLOSE),
    )


def is_same_data(one: Sketch | None, other: Sketch | None) -> bool:
    if not (one and other and one["exact"] == other["exact"]):
        return False
    return np.allclose(one["sums"], other["sums"], rtol=0, atol=one["tolerance"])
