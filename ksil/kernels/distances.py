"""Squared distances from every row to a few centres, for k-means++ and `transform`."""

import numpy as np

from ksil.kernels.jit import helper, kernel
from ksil.kernels.llvm_blocks import Vector
from ksil.kernels.tiles import fill_tile, squared_distance
from ksil.kernels.vectors import fma, full, lanes_of, load, read, store, write
from ksil.kernels.work_queue import is_finished, next_chunk

GROUP = 4


@helper
def _add_square(total: Vector, x: Vector, centers: np.ndarray, at: int) -> Vector:
    difference = x - read(centers, at)
    return fma(difference, difference, total)


@helper
def distances_to_four(
    tile: np.ndarray, d: int, centers: np.ndarray, first: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Squared, from the differences."""
    s0 = s1 = s2 = s3 = full(tile, 0.0)
    for feature in range(d):
        x, at = load(tile, feature * lanes_of(tile)), first * d + feature
        s0 = _add_square(s0, x, centers, at)
        s1 = _add_square(s1, x, centers, at + d)
        s2 = _add_square(s2, x, centers, at + 2 * d)
        s3 = _add_square(s3, x, centers, at + 3 * d)
    return s0, s1, s2, s3


@helper
def _measure_rows(
    first: int,
    stop: int,
    scratch: np.ndarray,
    X: np.ndarray,
    zeros: np.ndarray,
    centers: np.ndarray,
    out: np.ndarray,
) -> None:
    d, lanes = len(zeros), lanes_of(X)
    k, n = out.shape
    whole_tiles_end = stop - (stop - first) % lanes
    for row in range(first, whole_tiles_end, lanes):
        fill_tile(scratch, X, row, zeros)
        for center in range(0, k, GROUP):
            s0, s1, s2, s3 = distances_to_four(scratch, d, centers, center)
            store(out, center * n + row, s0)
            if center + 1 < k:
                store(out, (center + 1) * n + row, s1)
            if center + 2 < k:
                store(out, (center + 2) * n + row, s2)
            if center + 3 < k:
                store(out, (center + 3) * n + row, s3)
    for row in range(whole_tiles_end, stop):
        for center in range(k):
            write(out, center * n + row, squared_distance(X, row, centers, center, d))


@kernel
def measure_distances(
    thread: int,
    queue: np.ndarray,
    scratch: np.ndarray,
    edges: np.ndarray,
    X: np.ndarray,
    zeros: np.ndarray,
    centers: np.ndarray,
    out: np.ndarray,
    begin: bool,
) -> bool:
    """`out` has shape (centres, n), `centers` is padded to whole groups, and `zeros` is d long."""
    chunk = next_chunk(queue, thread, np.intp(-1)) if begin or thread else -1
    while chunk >= 0:
        _measure_rows(read(edges, chunk), read(edges, chunk + 1), scratch, X, zeros, centers, out)
        chunk = next_chunk(queue, thread, chunk)
    return is_finished(queue)
