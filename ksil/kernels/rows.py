"""What a pass notes of each row. This module needs no compiler."""

from typing import NamedTuple

import numpy as np

ROW_MULTIPLE = 32  # The rows of the widest tile.


class Rows(NamedTuple):
    """What is known of each row, padded to whole tiles. Empty arrays are passed over."""

    weights: np.ndarray  # At most 1, in X's precision, and 0 in the padding.
    labels: np.ndarray
    margins: np.ndarray
    near: np.ndarray
    far: np.ndarray


def new_rows(n: int, dtype: np.dtype, weights: np.ndarray) -> Rows:
    padded, nothing = n + ROW_MULTIPLE, np.empty(0, dtype)
    return Rows(weights, np.zeros(padded, np.int32), np.zeros(padded, dtype), nothing, nothing)


def record(rows: Rows, labels: np.ndarray, squares: np.ndarray, k: int) -> np.ndarray:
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


def weights_of(rows: Rows, n: int) -> np.ndarray:
    return rows.weights[:n].astype(np.float64) if len(rows.weights) else np.ones(n)


def pulls_of(rows: Rows, n: int, temperature: float) -> np.ndarray:
    """Each row's weight · exp(τ (s − 1))."""
    if not temperature:
        return weights_of(rows, n)
    pulls = np.exp(temperature * (rows.margins[:n].astype(np.float64, copy=False) - 1))
    return pulls * rows.weights[:n] if len(rows.weights) else pulls
