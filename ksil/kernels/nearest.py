"""The first pass of an iteration: each row's nearest two centres, its margin, and their totals.

Rows lie across the lanes. A tile is scored against six centres at a time, as |c|² − 2 x·c about
an origin among the centres. Rows for which that form is too inexact are measured again directly.
"""

import math

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.plumbing import Vector
from ksil.kernels.target import TILE_BYTES
from ksil.kernels.tiles import fill_tile, squared_distance
from ksil.kernels.vectors import (
    add_at,
    add_to_slots,
    fma,
    full,
    is_single,
    lane_numbers,
    lanes_of,
    load,
    prefetch,
    read,
    select,
    sqrt,
    store,
    true_lanes,
    write,
)
from ksil.kernels.workspace import BLOCK, COPIES, Rows, Workspace

Ranking = tuple[Vector, Vector, Vector]  # The best score, the second best, and the best's index.


@stage
def pack_centers(space: Workspace) -> None:
    centers, origin, panel = space.centers, space.origin, space.panel
    k, d = centers.shape
    for feature in range(d):
        # A median stays among the data even when a centre follows an outlier.
        a, b, c = (
            read(centers, feature),
            read(centers, k // 2 * d + feature),
            read(centers, (k - 1) * d + feature),
        )
        write(origin, feature, b if (a < b) == (b < c) else a if (b < a) == (a < c) else c)
    for center in range(k):
        start = center // BLOCK * BLOCK * (d + 1) + center % BLOCK
        norm = 0.0
        for feature in range(d):
            value = read(centers, center * d + feature) - read(origin, feature)
            write(panel, start + BLOCK * (feature + 1), -2 * value)
            norm += value * value
        write(panel, start, norm)


@helper
def _rank(ranking: Ranking, score: Vector, center: int) -> Ranking:
    best, second, label = ranking
    loser = select(score < best, best, score)
    return (
        select(score < best, score, best),
        select(loser < second, loser, second),
        select(score < best, full(score, center), label),
    )


@helper
def _rank_block(
    ranking: Ranking, tile: np.ndarray, d: int, panel: np.ndarray, center: int
) -> Ranking:
    at = center * (d + 1)
    s0, s1, s2 = (
        full(tile, read(panel, at)),
        full(tile, read(panel, at + 1)),
        full(tile, read(panel, at + 2)),
    )
    s3, s4, s5 = (
        full(tile, read(panel, at + 3)),
        full(tile, read(panel, at + 4)),
        full(tile, read(panel, at + 5)),
    )
    for feature in range(d):
        x = load(tile, feature * lanes_of(tile))
        at += BLOCK
        s0 = fma(x, read(panel, at), s0)
        s1 = fma(x, read(panel, at + 1), s1)
        s2 = fma(x, read(panel, at + 2), s2)
        s3 = fma(x, read(panel, at + 3), s3)
        s4 = fma(x, read(panel, at + 4), s4)
        s5 = fma(x, read(panel, at + 5), s5)
    ranking = _rank(_rank(_rank(ranking, s0, center), s1, center + 1), s2, center + 2)
    return _rank(_rank(_rank(ranking, s3, center + 3), s4, center + 4), s5, center + 5)


@helper
def _rank_pair(
    ranking: Ranking, tile: np.ndarray, d: int, panel: np.ndarray, center: int
) -> Ranking:
    """For a last block of one or two centres."""
    at = center * (d + 1)
    s0, s1 = full(tile, read(panel, at)), full(tile, read(panel, at + 1))
    for feature in range(d):
        x = load(tile, feature * lanes_of(tile))
        at += BLOCK
        s0 = fma(x, read(panel, at), s0)
        s1 = fma(x, read(panel, at + 1), s1)
    return _rank(_rank(ranking, s0, center), s1, center + 1)


@helper
def _rank_centers(
    tile: np.ndarray, d: int, panel: np.ndarray, k: int, X: np.ndarray, ahead: int
) -> Ranking:
    """Meanwhile the next tile, which starts at X[ahead], is fetched a share at a time."""
    line = lanes_of(X) * 64 // TILE_BYTES
    end, share = ahead + d * lanes_of(X), (d * TILE_BYTES // 64 * BLOCK // k + 1) * line
    ranking = (full(tile, math.inf), full(tile, math.inf), full(tile, 0.0))
    for center in range(0, k, BLOCK):
        share_end = ahead + share
        while ahead < share_end and ahead < end:
            prefetch(X, ahead)
            ahead += line
        if k - center > 2:
            ranking = _rank_block(ranking, tile, d, panel, center)
        else:
            ranking = _rank_pair(ranking, tile, d, panel, center)
    return ranking


@helper
def _measure_directly(
    X: np.ndarray, row: int, centers: np.ndarray, k: int, d: int
) -> tuple[float, float, int]:
    best, second, label = math.inf, math.inf, 0
    for center in range(k):
        squared = squared_distance(X, row, centers, center, d)
        if squared < best:
            best, second, label = squared, best, center
        elif squared < second:
            second = squared
    return best, second if k > 1 else best, label


@helper
def _measure_tile(space: Workspace, scratch: np.ndarray, row: int) -> tuple[int, int]:
    """Write a², b² and the labels after the tile.

    Returns two masks of rows: those whose label and b are sure, and those whose a is. A NaN
    makes neither so.
    """
    (k, d), lanes = space.centers.shape, lanes_of(scratch)
    epsilon = 2.0**-23 if is_single(scratch) else 2.0**-52
    norms = fill_tile(scratch, space.X, row, space.origin)
    best, second, label = _rank_centers(scratch, d, space.panel, k, space.X, (row + lanes) * d)
    a2, b2, floor = best + norms, second + norms, norms * math.sqrt(epsilon)
    store(scratch, d * lanes, a2)
    store(scratch, (d + 1) * lanes, b2)
    store(scratch, (d + 2) * lanes, label)
    is_no_tie = true_lanes((norms + b2) * (4 * epsilon) < b2 - a2)
    return is_no_tie & true_lanes(floor < b2), true_lanes(floor < a2)


@stage
def _mend_tile(
    X: np.ndarray,
    centers: np.ndarray,
    scratch: np.ndarray,
    row: int,
    count: int,
    sure_b: int,
    sure_a: int,
) -> None:
    """Measure the unsure rows directly, and clear the lanes past the last row."""
    (k, d), lanes = centers.shape, lanes_of(X)
    for lane in range(lanes):
        a_at, b_at, label_at = d * lanes + lane, (d + 1) * lanes + lane, (d + 2) * lanes + lane
        if not sure_b >> lane & 1:
            a2, b2, label = (
                _measure_directly(X, row + lane, centers, k, d) if lane < count else (0.0, 0.0, 0)
            )
            write(scratch, a_at, a2)
            write(scratch, b_at, b2)
            write(scratch, label_at, label)
        elif not sure_a >> lane & 1:
            write(
                scratch,
                a_at,
                squared_distance(X, row + lane, centers, int(read(scratch, label_at)), d),
            )


@stage
def assign_chunk(space: Workspace, rows: Rows, scratch: np.ndarray, chunk: int) -> None:
    (k, d), lanes = space.centers.shape, lanes_of(scratch)
    zero, one = full(scratch, 0.0), full(scratch, 1.0)
    for lane in range(lanes):
        write(scratch, lane, (lane & COPIES - 1) * k)
    copy_offsets, totals_at = load(scratch, 0), chunk * COPIES * k * 4
    for i in range(COPIES * k * 4):
        write(space.partial_totals, totals_at + i, 0.0)

    end = read(space.edges, chunk + 1)
    for row in range(read(space.edges, chunk), end, lanes):
        sure_b, sure_a = _measure_tile(space, scratch, row) if row + lanes <= end else (0, 0)
        if sure_a & sure_b != (1 << lanes) - 1:
            _mend_tile(space.X, space.centers, scratch, row, end - row, sure_b, sure_a)
        a2, label = load(scratch, d * lanes), load(scratch, (d + 2) * lanes)
        a, b = sqrt(a2), sqrt(load(scratch, (d + 1) * lanes))
        margin = select(a < b, one - a / b, zero)
        weight = (
            load(rows.weights, row)
            if len(rows.weights)
            else select(lane_numbers(scratch) < end - row, one, zero)
        )
        store(rows.labels, row, label)
        store(rows.margins, row, margin)
        if len(rows.near):
            store(rows.near, row, a)
            store(rows.far, row, b)
        counted = select(zero < weight, one, zero)
        add_to_slots(
            space.partial_totals,
            totals_at,
            label + copy_offsets,
            counted,
            weight,
            weight * margin,
            weight * a2,
        )


@stage
def combine_totals(space: Workspace) -> None:
    """Add up the chunks' totals in a fixed order."""
    chunks, _, k, _ = space.partial_totals.shape
    for i in range(4 * k):
        write(space.totals, i, 0.0)
    for part in range(chunks * COPIES):
        for center in range(k):
            for column in range(4):
                add_at(
                    space.totals,
                    column * k + center,
                    read(space.partial_totals, (part * k + center) * 4 + column),
                )
