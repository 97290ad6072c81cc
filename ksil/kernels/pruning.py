"""Skips the blocks of centres that cannot hold the nearest two of any row in a tile.

Rows are visited in the order of their labels, so a tile's rows lie close together. For each tile
and block, the slack is a lower bound on how much farther the block is than a row's second-nearest
centre. When centres move, the triangle inequality says how much slack can be lost. A block is
scored only once its slack is gone, so the results are those of scoring every block.
"""

import math

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.llvm_blocks import Vector
from ksil.kernels.ranking import Ranking, no_ranking, rank_block
from ksil.kernels.rows import ROW_MULTIPLE, Rows
from ksil.kernels.tiles import squared_distance
from ksil.kernels.vectors import (
    epsilon_of,
    full,
    lanes_of,
    line_of,
    load,
    lowest_lane,
    prefetch,
    read,
    select,
    sqrt,
    store,
    write,
)
from ksil.kernels.workspace import BLOCK, Bounds, Workspace


@stage
def measure_drift(space: Workspace, bounds: Bounds) -> None:
    """How far each block's centres have moved since the last pass, at most."""
    k, d = space.centers.shape
    for center in range(k):
        moved = math.sqrt(squared_distance(bounds.centers, center, space.centers, center, d))
        if center % BLOCK == 0 or not moved <= read(bounds.drift, center // BLOCK):
            write(bounds.drift, center // BLOCK, moved)
    for i in range(k * d):
        write(bounds.centers, i, read(space.centers, i))


@helper
def gather_rows(
    space: Workspace, bounds: Bounds, gathered: np.ndarray, position: int, end: int
) -> None:
    """Copy the rows of the tile at this position in the order, side by side."""
    X, d, lanes = space.X, space.centers.shape[1], lanes_of(gathered)
    for lane in range(lanes if position + lanes <= end else end - position):
        source, target = read(bounds.order, position + lane) * d, lane * d
        if source + d + lanes <= len(X):
            for feature in range(0, d, lanes):  # The next row overwrites what spills over.
                store(gathered, target + feature, load(X, source + feature))
        else:
            for feature in range(d):
                write(gathered, target + feature, read(X, source + feature))


@helper
def _spend_slack(slack: np.ndarray, at: int, drift: np.ndarray) -> int:
    """Lower a tile's slack for the latest moves. Returns the blocks that have none left."""
    growth = 0.0  # Of b. The blocks that held a row's nearest two had no slack.
    for block in range(len(drift)):
        if not read(slack, at + block) > 0 and read(drift, block) > growth:
            growth = read(drift, block)
    spent = 0
    for block in range(len(drift)):
        write(slack, at + block, read(slack, at + block) - read(drift, block) - growth)
        spent += not read(slack, at + block) > 0
    return spent


@helper
def _distance(score: Vector, norms: Vector) -> Vector:
    zero, squared = full(score, 0.0), score + norms
    return sqrt(select(zero < squared, squared, zero))


@helper
def rank_near_blocks(
    space: Workspace, bounds: Bounds, scratch: np.ndarray, position: int, norms: Vector
) -> Ranking:
    """`rank_all` for the tile at this position in the order. It also renews the tile's slack."""
    d, lanes = space.centers.shape[1], lanes_of(scratch)
    slack, n_blocks = bounds.slack, len(bounds.drift)
    at, bests = position // lanes * n_blocks, (d + 3) * lanes
    rows_a_block = lanes // _spend_slack(slack, at, bounds.drift) + 1
    ranking, ahead = no_ranking(scratch), position + lanes
    for block in range(n_blocks):
        if not read(slack, at + block) > 0:
            share_end = ahead + rows_a_block
            while ahead < share_end and ahead < position + 2 * lanes:
                for feature in range(0, d + line_of(scratch) - 1, line_of(scratch)):
                    prefetch(space.X, read(bounds.order, ahead) * d + feature)
                ahead += 1
            ranking, best = rank_block(ranking, scratch, d, space.panel, block * BLOCK)
            store(scratch, bests + block * lanes, best)

    b = _distance(ranking[1], norms)
    b = b + (sqrt(norms) + b) * (8 * math.sqrt(epsilon_of(scratch)))  # Room for rounding.
    for block in range(n_blocks):
        if not read(slack, at + block) > 0:
            gap = _distance(load(scratch, bests + block * lanes), norms) - b
            write(slack, at + block, lowest_lane(select(gap < math.inf, gap, full(gap, 0.0))))
    return ranking


@stage
def unsort(bounds: Bounds, rows: Rows) -> None:
    """Copy the labels and margins back to the rows' own order."""
    for position in range(len(bounds.order) - ROW_MULTIPLE):
        row = read(bounds.order, position)
        write(rows.labels, row, read(bounds.rows.labels, position))
        write(rows.margins, row, read(bounds.rows.margins, position))
