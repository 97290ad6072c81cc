"""Checks of the estimators' input."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.utils import check_array


def check_weights(sample_weight: Any, n_rows: int) -> np.ndarray | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_rows, sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, order="C", input_name="sample_weight"
    )
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {n_rows} rows.")
    if weights.min() < 0:
        raise ValueError("sample_weight must not be negative.")
    if weights.max() == 0:
        raise ValueError("sample_weight must contain at least one non-zero weight.")
    return weights


def is_ready(X: Any) -> bool:
    """Whether X is a matrix that the kernels can read as it is."""
    is_matrix = type(X) is np.ndarray and X.ndim == 2 and X.size > 0
    return is_matrix and X.dtype in (np.float32, np.float64) and X.flags.c_contiguous


def is_dask(X: Any) -> bool:
    return type(X).__module__.startswith("dask")


def check_enough_rows(n_rows: int, weights: np.ndarray | None, n_clusters: int) -> None:
    if n_rows < n_clusters:
        raise ValueError(f"n_samples={n_rows} should be >= n_clusters={n_clusters}.")
    if weights is not None and np.count_nonzero(weights) < n_clusters:
        raise ValueError(
            f"Only {np.count_nonzero(weights)} rows have a non-zero sample_weight, "
            f"fewer than n_clusters={n_clusters}."
        )
