"""Pieces that the dense kernels share. X is flat, with d features to a row."""

import numpy as np

from ksil.kernels.jit import helper, reduction
from ksil.kernels.llvm_blocks import Vector
from ksil.kernels.vectors import fma, full, lanes_of, load_column, load_four_columns, read, store


@helper
def _put(
    tile: np.ndarray, feature: int, column: Vector, origin: np.ndarray, norms: Vector
) -> Vector:
    column = column - read(origin, feature)
    store(tile, feature * lanes_of(tile), column)
    return fma(column, column, norms)


@helper
def fill_tile(tile: np.ndarray, X: np.ndarray, row: int, origin: np.ndarray) -> Vector:
    """Copy rows into `tile`, a feature to a vector, less `origin`. Returns their squared norms.

    Transposing on the fly costs about as much as three more centres, and saves a copy of X.
    """
    d = len(origin)
    even = odd = full(X, 0.0)
    for feature in range(0, d - 3, 4):
        first, second, third, fourth = load_four_columns(X, row * d + feature, d)
        even = _put(tile, feature, first, origin, even)
        odd = _put(tile, feature + 1, second, origin, odd)
        even = _put(tile, feature + 2, third, origin, even)
        odd = _put(tile, feature + 3, fourth, origin, odd)
    for feature in range(d & ~3, d):
        even = _put(tile, feature, load_column(X, row * d + feature, d), origin, even)
    return even + odd


@reduction
def squared_distance(X: np.ndarray, row: int, centers: np.ndarray, center: int, d: int) -> float:
    """From the differences, in the centres' precision: slower than a tile, but nothing cancels."""
    total = centers.dtype.type(0)
    for feature in range(d):
        difference = read(X, row * d + feature) - read(centers, center * d + feature)
        total += difference * difference
    return total
