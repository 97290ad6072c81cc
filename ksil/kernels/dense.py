"""Passes over dense rows. Each chunk of rows writes to its own partial result."""

import math

import numpy as np

from ksil.kernels.jit import kernel


@kernel
def assign(
    first: int,
    stop: int,
    edges: np.ndarray,
    X: np.ndarray,
    centers: np.ndarray,
    labels: np.ndarray,
    near: np.ndarray,
    far: np.ndarray,
) -> None:
    """Find each row's nearest centre, and its distances to the nearest two."""
    for row in range(edges[first], edges[stop]):
        best, second, label = math.inf, math.inf, 0
        for center in range(len(centers)):
            squared = 0.0
            for feature in range(X.shape[1]):
                squared += (X[row, feature] - centers[center, feature]) ** 2
            if squared < best:
                best, second, label = squared, best, center
            elif squared < second:
                second = squared
        labels[row] = label
        near[row] = math.sqrt(best)
        far[row] = math.sqrt(second if len(centers) > 1 else best)


@kernel
def accumulate(
    first: int,
    stop: int,
    edges: np.ndarray,
    X: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each weighted row to its cluster's sum, and its weight to the last column."""
    for chunk in range(first, stop):
        for row in range(edges[chunk], edges[chunk + 1]):
            for feature in range(X.shape[1]):
                sums[chunk, labels[row], feature] += np.float64(weights[row]) * X[row, feature]
            sums[chunk, labels[row], -1] += weights[row]
