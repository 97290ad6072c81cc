"""What fitted centres say about each row of a matrix, or of one block of it."""

from typing import Any

import numpy as np

from ksil.core.points import LocalPoints


def labels_of(centers: np.ndarray, X: Any) -> np.ndarray:
    points = LocalPoints(X)
    points.assign(centers)
    return points.labels


def margins_of(centers: np.ndarray, X: Any) -> np.ndarray:
    points = LocalPoints(X)
    points.assign(centers)
    return points.margins()


def distances_of(centers: np.ndarray, X: Any) -> np.ndarray:
    points = LocalPoints(X)
    squared = points.squared_distances(centers)
    points.require_finite(squared.max())
    return np.sqrt(squared, out=squared).T.astype(X.dtype, copy=False)
