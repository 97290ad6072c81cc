"""Chooses between NumPy and the compiled kernels, and imports numba only for the second.

The choice depends on the data's shape alone, so a first run and later ones give the same labels.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from scipy import sparse

from ksil.kernels import plain

_MOST_ROWS, _MOST_CELLS = 500, 30_000
WIDE = 128  # From this many columns, screening by bytes saves more than it costs.
_forced: ContextVar[bool | None] = ContextVar("in_numpy", default=None)


def is_small(X: np.ndarray, most_rows: int = _MOST_ROWS) -> bool:
    return len(X) <= most_rows and X.size <= _MOST_CELLS


@contextmanager
def in_numpy(choice: bool | None) -> Iterator[None]:
    """Make one choice for all the dense passes of a job. With None, each goes by its own size."""
    token = _forced.set(choice)
    try:
        yield
    finally:
        _forced.reset(token)


def _is_plain(X: np.ndarray) -> bool:
    forced = _forced.get()
    return is_small(X) if forced is None else forced


def passes_over(X: Any) -> Any:
    """An object with the methods of `DensePasses`."""
    if sparse.issparse(X):
        from ksil.kernels.sparse import SparsePasses

        return SparsePasses(X)
    if _is_plain(X):
        return plain.PlainPasses(X)
    if X.shape[1] >= WIDE:
        from ksil.kernels.wide import WidePasses

        return WidePasses(X)
    from ksil.kernels.dense import DensePasses

    return DensePasses(X)


def nearest_neighbours(
    X: np.ndarray, count: int, n_queries: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Distances and row numbers, nearest first, for the first `n_queries` rows (default: all)."""
    if _is_plain(X):
        return plain.nearest_neighbours(X, count, n_queries)
    from ksil.kernels import pairwise

    return pairwise.nearest_neighbours(X, count, n_queries)


def distance_sums(
    X: np.ndarray, cells: np.ndarray, slots: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """See `pairwise.distance_sums`."""
    if _is_plain(X):
        return plain.distance_sums(X, cells, slots)
    from ksil.kernels import pairwise

    return pairwise.distance_sums(X, cells, slots)
