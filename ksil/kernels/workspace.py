"""The buffers of the passes over a dense matrix, for a given k."""

import math
from typing import NamedTuple

import numpy as np

from ksil.kernels.target import REGISTER_BYTES, TILE_BYTES
from ksil.kernels.threads import chunk_edges

# Six centres by two registers fill twelve of AVX2's sixteen, and keep both FMA units busy.
BLOCK = 6
# Neighbouring rows add to different copies of a small sum, so that no add waits for the last.
COPIES = 4
_SMALL_SUMS = 512


class Rows(NamedTuple):
    """What is known of each row, padded to whole tiles. Empty arrays are passed over."""

    weights: np.ndarray  # At most 1, in X's precision, and 0 in the padding.
    labels: np.ndarray
    margins: np.ndarray
    near: np.ndarray
    far: np.ndarray


class Workspace(NamedTuple):
    """All that the kernels read and write, besides the `Rows`."""

    X: np.ndarray  # Flat.
    centers: np.ndarray  # (k, d), in float64.
    temperature: np.ndarray  # (1,)
    origin: np.ndarray  # (d,)
    panel: np.ndarray  # For each block of centres, their |c|² and then −2c, a feature at a time.
    edges: np.ndarray  # The chunks of the first pass.
    partial_totals: np.ndarray  # (chunks, COPIES, k, 4)
    totals: np.ndarray  # (4, k)
    sum_edges: np.ndarray  # The chunks of the second pass.
    partial_sums: np.ndarray  # (chunks, 1 or COPIES, k, 2, width)
    sums: np.ndarray  # (k, d + 1)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def _aligned_zeros(shape: tuple[int, ...], dtype: np.dtype | type) -> np.ndarray:
    """Starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def flat_view(X: np.ndarray) -> np.ndarray:
    flat = X.reshape(-1)
    flat.flags.writeable = False  # One compiled version then serves read-only input too.
    return flat


def new_scratch(X: np.ndarray, n_threads: int) -> np.ndarray:
    """For each thread: a tile, three more vectors, and a cache line to keep them apart."""
    size = round_up((X.shape[1] + 3) * TILE_BYTES, 64) + 64
    return _aligned_zeros((n_threads, size // X.itemsize), X.dtype)


def new_workspace(X: np.ndarray, k: int) -> Workspace:
    n, d = X.shape
    panel = np.zeros((round_up(k, BLOCK) // BLOCK, d + 1, BLOCK), X.dtype)
    panel[:, 0] = np.inf  # The places past the last centre never rank.
    # Long chunks keep the partial results, and the work of adding them up, small beside X.
    edges, sum_edges = chunk_edges(n, max(512, 4 * k)), chunk_edges(n, max(512, 32 * k))
    register = REGISTER_BYTES // X.itemsize
    width = round_up(d, register) + register
    copies = COPIES if k * width <= _SMALL_SUMS else 1
    return Workspace(
        X=flat_view(X),
        centers=np.empty((k, d)),
        temperature=np.zeros(1),
        origin=np.empty(d, X.dtype),
        panel=panel.reshape(-1),
        edges=edges,
        partial_totals=_aligned_zeros((len(edges) - 1, COPIES, k, 4), np.float64),
        totals=np.empty((4, k)),
        sum_edges=sum_edges,
        partial_sums=_aligned_zeros((len(sum_edges) - 1, copies, k, 2, width), X.dtype),
        sums=np.empty((k, d + 1)),
    )
