"""The second pass of an iteration: weights from the margins, and each cluster's weighted sum.

It cannot be fused with the first, since τ depends on that pass's macro score.
"""

import math

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.rows import RowState
from ksil.kernels.vectors import (
    Vector,
    add_at,
    add_offset,
    fma,
    is_single,
    lanes_of,
    load,
    polynomial,
    power_of_two,
    read,
    store,
    write,
)
from ksil.kernels.workspace import Workspace

_LN2 = math.log(2)
_DOUBLE_SERIES = tuple(1 / math.factorial(power) for power in range(14))
_SINGLE_SERIES = _DOUBLE_SERIES[:8]


@helper
def exp(x: Vector) -> Vector:
    """e ** x for x in [−MAX_TEMPERATURE, 0], about as exact as x itself."""
    rounder = 1.5 * 2.0**23 if is_single(x) else 1.5 * 2.0**52  # Adding it drops the fraction.
    whole = fma(x, 1 / _LN2, rounder) - rounder
    rest = fma(whole, -_LN2, x)
    series = polynomial(rest, _SINGLE_SERIES) if is_single(x) else polynomial(rest, _DOUBLE_SERIES)
    return series * power_of_two(whole)


@helper
def _add_four_rows(
    sums: np.ndarray,
    start: int,
    copy_step: int,
    width: int,
    X: np.ndarray,
    d: int,
    row: int,
    labels: np.ndarray,
    weights: np.ndarray,
    at: int,
) -> None:
    """Rows are read in whole registers. What spills over from the next row lands in padding."""
    t0 = start + 2 * width * read(labels, row)
    t1 = start + 2 * width * read(labels, row + 1) + copy_step
    t2 = start + 2 * width * read(labels, row + 2) + 2 * copy_step
    t3 = start + 2 * width * read(labels, row + 3) + 3 * copy_step
    w0, w1 = read(weights, at), read(weights, at + 1)
    w2, w3 = read(weights, at + 2), read(weights, at + 3)
    for feature in range(0, d, lanes_of(X) // 2):
        add_offset(sums, t0 + feature, width, X, row * d + feature, w0)
        add_offset(sums, t1 + feature, width, X, (row + 1) * d + feature, w1)
        add_offset(sums, t2 + feature, width, X, (row + 2) * d + feature, w2)
        add_offset(sums, t3 + feature, width, X, (row + 3) * d + feature, w3)
    add_at(sums, t0 + width - 1, w0)
    add_at(sums, t1 + width - 1, w1)
    add_at(sums, t2 + width - 1, w2)
    add_at(sums, t3 + width - 1, w3)


@stage
def _add_row(
    sums: np.ndarray, target: int, width: int, X: np.ndarray, d: int, row: int, weight: float
) -> None:
    """For the last rows of X, past which nothing may be read."""
    for feature in range(d):
        offset = read(X, row * d + feature) - read(sums, target + width + feature)
        add_at(sums, target + feature, weight * offset)
    add_at(sums, target + width - 1, weight)


@helper
def _reset(sums: np.ndarray, chunk: int, centers: np.ndarray) -> None:
    _, copies, k, _, width = sums.shape
    d = centers.shape[1]
    for copy in range(chunk * copies, (chunk + 1) * copies):
        for center in range(k):
            at = (copy * k + center) * 2 * width
            for feature in range(width):
                write(sums, at + feature, 0.0)
            for feature in range(d):
                write(sums, at + width + feature, read(centers, center * d + feature))


@stage
def sum_chunk(space: Workspace, rows: RowState, scratch: np.ndarray, chunk: int) -> None:
    """Of a cluster's two lines in the partial sums, the first gets Σ w (x − c), and then Σ w.

    The second holds c. Offsets from c are small, so float32 sums them well however far from the
    origin the data lies.
    """
    X, sums, labels = space.X, space.partial_sums, rows.labels
    lanes, d, temperature = lanes_of(X), space.centers.shape[1], read(space.temperature, 0)
    _, copies, k, _, width = sums.shape
    copy_step = 2 * k * width if copies > 1 else 0
    start, end = chunk * copies * 2 * k * width, read(space.sum_edges, chunk + 1)
    _reset(sums, chunk, space.centers)
    for row in range(read(space.sum_edges, chunk), end, lanes):
        weight = exp((load(rows.margins, row) - 1.0) * temperature)
        store(scratch, 0, weight * load(rows.weights, row) if len(rows.weights) else weight)
        if row + lanes <= end and (row + lanes) * d + lanes <= len(X):
            for lane in range(0, lanes, 4):
                _add_four_rows(
                    sums, start, copy_step, width, X, d, row + lane, labels, scratch, lane
                )
        else:
            for last in range(row, end if end < row + lanes else row + lanes):
                target = start + 2 * width * read(labels, last)
                _add_row(sums, target, width, X, d, last, read(scratch, last - row))


@stage
def combine_sums(space: Workspace) -> None:
    """Add up the chunks' sums in a fixed order, as Σ w·x and then Σ w."""
    parts, sums = space.partial_sums, space.sums
    chunks, copies, k, _, width = parts.shape
    d = space.centers.shape[1]
    for center in range(k):
        at, mass = center * (d + 1), 0.0
        for feature in range(d):
            write(sums, at + feature, 0.0)
        for part in range(chunks * copies):
            source = (part * k + center) * 2 * width
            mass += read(parts, source + width - 1)
            for feature in range(d):
                add_at(sums, at + feature, read(parts, source + feature))
        for feature in range(d):
            add_at(sums, at + feature, mass * read(parts, (2 * center + 1) * width + feature))
        write(sums, at + d, mass)
