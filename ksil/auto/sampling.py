"""How many rows each part of the recipe works from, so that time and memory stay linear."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np

from ksil.kernels.dispatch import in_numpy, is_small

FITTED_ROWS = 100_000  # For plain K-Sil.
PREPARING_ROWS = 30_000  # For scales, axes and limits.
SCORED_ROWS = 3000  # For a classical silhouette.
_VOTING_ROWS, _VOTING_ROWS_PER_CLUSTER, _MOST_VOTING_ROWS = 5000, 100, 20_000
_SEARCHED_ROWS_PER_CLUSTER = 20
_UNCOMPILED_ROWS = 1000
_BLOCK_CELLS, _MIN_BLOCK_ROWS = 160_000, 1024


def passes_for(X: np.ndarray) -> AbstractContextManager[None]:
    """A small table's whole job runs in NumPy, so that it never waits for the compiler."""
    return in_numpy(is_small(X, _UNCOMPILED_ROWS))


def sample_rows(n_rows: int, size: int, seed: int = 0) -> np.ndarray:
    if n_rows <= size:
        return np.arange(n_rows)
    return np.sort(np.random.default_rng(seed).choice(n_rows, size, replace=False))


def spread_rows(labels: np.ndarray, size: int) -> np.ndarray:
    """A sample, with further rows of the clusters that it would nearly miss."""
    rows = sample_rows(len(labels), size)
    sizes = np.bincount(labels)
    drawn, fewest = np.bincount(labels[rows], minlength=len(sizes)), min(20, size // len(sizes) + 1)
    scarce = np.flatnonzero(drawn < np.minimum(sizes, fewest))
    return np.unique(
        np.concatenate([rows, *(np.flatnonzero(labels == c)[:fewest] for c in scarce)])
    )


def voting_rows(n_rows: int, k: int, seed: int) -> np.ndarray:
    """The sample for the vote and for stability, whose graphs cost the square of the rows."""
    size = min(max(_VOTING_ROWS, _VOTING_ROWS_PER_CLUSTER * k), max(_MOST_VOTING_ROWS, 4 * k))
    return sample_rows(n_rows, size, seed)


def searched_rows(n_rows: int, ks: range | str, seed: int) -> np.ndarray:
    """The sample on which each k is tried. Up to a large k, it is the one for the vote."""
    largest = min(ks[-1], n_rows) if isinstance(ks, range) else 0
    return sample_rows(n_rows, max(_VOTING_ROWS, _SEARCHED_ROWS_PER_CLUSTER * largest), seed)


def blocks_of(X: np.ndarray) -> Iterator[slice]:
    """Stretches of rows that stay in the cache from one step to the next."""
    size = max(_BLOCK_CELLS // max(X.shape[1], 1), _MIN_BLOCK_ROWS)
    return (slice(start, start + size) for start in range(0, len(X), size))
