"""What a pass notes of each row, and why it may fail to. This module needs no compiler."""

from typing import Any, NamedTuple

import numpy as np

ROW_MULTIPLE = 32  # The rows of the widest tile.


class RowState(NamedTuple):
    """What is known of each row, padded to whole tiles. Empty arrays are passed over."""

    weights: np.ndarray  # At most 1, in X's precision, and 0 in the padding.
    labels: np.ndarray
    margins: np.ndarray
    near: np.ndarray
    far: np.ndarray


def new_row_state(n: int, dtype: np.dtype, weights: np.ndarray) -> RowState:
    padded, nothing = n + ROW_MULTIPLE, np.empty(0, dtype)
    return RowState(weights, np.zeros(padded, np.int32), np.zeros(padded, dtype), nothing, nothing)


def record(rows: RowState, labels: np.ndarray, squares: np.ndarray, k: int) -> np.ndarray:
    """Fill in `rows` from each one's label, a² and b². Gives the clusters' totals, shape (4, k)."""
    n = len(labels)
    with np.errstate(invalid="ignore", over="ignore"):
        near, far = np.sqrt(squares)
        margins = np.fmax(1 - near / far, 0)  # 0 where both are 0.
        rows.labels[:n], rows.margins[:n] = labels, margins
        if len(rows.near):
            rows.near[:n], rows.far[:n] = near, far
        if len(rows.weights):
            weights = weights_of(rows, n)
            parts = (weights > 0, weights, weights * margins, weights * squares[0])
            return np.array([np.bincount(labels, part, k) for part in parts])
    sizes = np.bincount(labels, minlength=k)
    return np.array(
        [sizes, sizes, np.bincount(labels, margins, k), np.bincount(labels, squares[0], k)]
    )


def weights_of(rows: RowState, n: int) -> np.ndarray:
    return rows.weights[:n].astype(np.float64) if len(rows.weights) else np.ones(n)


def pulls_of(rows: RowState, n: int, temperature: float) -> np.ndarray:
    """Each row's weight · exp(τ (s − 1))."""
    if not temperature:
        return weights_of(rows, n)
    pulls = np.exp(temperature * (rows.margins[:n].astype(np.float64, copy=False) - 1))
    return pulls * rows.weights[:n] if len(rows.weights) else pulls


def refuse_non_finite(X: Any) -> None:
    """Name the reason why a distance came out as NaN or infinite."""
    from sklearn import config_context
    from sklearn.utils import assert_all_finite

    with np.errstate(all="ignore"), config_context(assume_finite=False):
        assert_all_finite(X, input_name="X")
    raise ValueError(f"X is too large: its distances overflow {X.dtype}. Rescale it.")
