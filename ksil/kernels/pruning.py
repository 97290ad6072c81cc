"""Skips the blocks of centres that cannot hold the nearest two of any row in a tile.

Rows are visited in the order of their labels, so a tile's rows lie close together. For each tile
and block, the slack is a lower bound on how much farther the block is than a row's second-nearest
centre. When centres move, the triangle inequality says how much slack can be lost. A block is
scored only once its slack is gone, so the results are those of scoring every block.
"""

import math

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.rows import ROW_MULTIPLE, RowState, new_row_state
from ksil.kernels.target import TILE_BYTES
from ksil.kernels.tiles import Ranking, no_ranking, rank_block, squared_distance
from ksil.kernels.vectors import (
    Vector,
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
from ksil.kernels.workspace import BLOCK, Bounds, Workspace, round_up

# With fewer centres or features, fetching rows out of order costs more than pruning saves.
MIN_CENTERS, MIN_FEATURES = 96, 32
_RESORT_SHARE = 0.1  # Of the rows, that have changed cluster since they were sorted.
_WINDOW_ROWS_PER_CLUSTER = 128  # Sorting within windows keeps a tile's rows close in memory.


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
def unsort(bounds: Bounds, rows: RowState) -> None:
    """Copy the labels and margins back to the rows' own order."""
    for position in range(len(bounds.order) - ROW_MULTIPLE):
        row = read(bounds.order, position)
        write(rows.labels, row, read(bounds.rows.labels, position))
        write(rows.margins, row, read(bounds.rows.margins, position))


class Sorter:
    """Decides when a pass should prune, and keeps the rows sorted for it."""

    def __init__(self, X: np.ndarray, k: int) -> None:
        self._X, self._k = X, k
        self._bounds: Bounds | None = None
        self._sorted_by: np.ndarray | None = None
        self._typical_slack: float | None = None
        self._is_fresh = False

    @staticmethod
    def can_pay(X: np.ndarray, k: int) -> bool:
        """A cluster must fill tiles, and the slack must stay well under the size of X."""
        (n, d), lanes = X.shape, TILE_BYTES // X.itemsize
        return k >= MIN_CENTERS and d >= MIN_FEATURES and n >= 2 * lanes * k and k <= 3 * lanes * d

    def bounds_for(self, centers: np.ndarray, space: Workspace, rows: RowState) -> Bounds | None:
        """The bounds for a pass with these centres, or None while they move too fast to gain."""
        if self._bounds and self._is_fresh:
            sample = self._bounds.slack[:: 1 + len(self._bounds.slack) // 64]
            self._typical_slack, self._is_fresh = float(np.median(sample)), False
        slack = self._typical_slack
        if slack is None:  # A first guess, from the clusters' radius.
            slack = 0.2 * math.sqrt(space.totals[3].sum() / space.totals[1].sum())
        step = centers - space.centers
        moves = np.sort(np.einsum("kd,kd->k", step, step))
        # A tile loses about twice the move of the fastest centre in a few blocks.
        if not 2 * math.sqrt(moves[-self._k // 16]) < slack:
            return None
        self._bounds = self._bounds or self._new_bounds(rows)
        self._keep_sorted(self._bounds, rows)
        return self._bounds

    def _new_bounds(self, rows: RowState) -> Bounds:
        (n, d), dtype = self._X.shape, self._X.dtype
        n_blocks = round_up(self._k, BLOCK) // BLOCK
        return Bounds(
            order=np.zeros(n + ROW_MULTIPLE, np.intp),
            rows=new_row_state(n, dtype, np.zeros_like(rows.weights)),
            slack=np.zeros((n * dtype.itemsize // TILE_BYTES, n_blocks), dtype),
            centers=np.zeros((self._k, d)),
            drift=np.zeros(n_blocks),
        )

    def _keep_sorted(self, bounds: Bounds, rows: RowState) -> None:
        n = len(self._X)
        labels = rows.labels[:n].astype(np.min_scalar_type(self._k))  # These sort in linear time.
        if (
            self._sorted_by is not None
            and np.count_nonzero(labels != self._sorted_by) < _RESORT_SHARE * n
        ):
            return
        self._sorted_by, self._is_fresh = labels, True
        order, window = bounds.order[:n], _WINDOW_ROWS_PER_CLUSTER * self._k
        for start in range(0, n, window):
            order[start : start + window] = start + labels[start : start + window].argsort(
                kind="stable"
            )
        bounds.slack.fill(0)
        if len(rows.weights):
            bounds.rows.weights[:n] = rows.weights[order]
