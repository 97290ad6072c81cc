"""Scores a tile against the centres, six at a time, and keeps each lane's best two.

A score is |c|² − 2 x·c, about an origin among the centres: the squared distance less |x|².
"""

import math

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.llvm_blocks import Vector
from ksil.kernels.vectors import fma, full, lanes_of, line_of, load, prefetch, read, select, write
from ksil.kernels.workspace import BLOCK, Workspace

Ranking = tuple[Vector, Vector, Vector]  # The best score, the second best, and the best's index.


@stage
def pack_centers(space: Workspace) -> None:
    centers, origin, panel = space.centers, space.origin, space.panel
    k, d = centers.shape
    for feature in range(d):
        # A median stays among the data even when a centre follows an outlier.
        a, b = read(centers, feature), read(centers, k // 2 * d + feature)
        c = read(centers, (k - 1) * d + feature)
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
def smaller(first: Vector, second: Vector) -> Vector:
    return select(first < second, first, second)


@helper
def no_ranking(like: np.ndarray) -> Ranking:
    return full(like, math.inf), full(like, math.inf), full(like, 0.0)


@helper
def rank(ranking: Ranking, score: Vector, center: Vector) -> Ranking:
    best, second, label = ranking
    loser = select(best < score, score, best)
    return smaller(score, best), smaller(loser, second), select(score < best, center, label)


@helper
def rank_block(
    ranking: Ranking, tile: np.ndarray, d: int, panel: np.ndarray, center: int
) -> tuple[Ranking, Vector]:
    """Take in the block that starts at `center`. Also returns the block's own best score."""
    at = center * (d + 1)
    s0, s1 = full(tile, read(panel, at)), full(tile, read(panel, at + 1))
    s2, s3 = full(tile, read(panel, at + 2)), full(tile, read(panel, at + 3))
    s4, s5 = full(tile, read(panel, at + 4)), full(tile, read(panel, at + 5))
    for feature in range(d):
        x = load(tile, feature * lanes_of(tile))
        at += BLOCK
        s0 = fma(x, read(panel, at), s0)
        s1 = fma(x, read(panel, at + 1), s1)
        s2 = fma(x, read(panel, at + 2), s2)
        s3 = fma(x, read(panel, at + 3), s3)
        s4 = fma(x, read(panel, at + 4), s4)
        s5 = fma(x, read(panel, at + 5), s5)
    first = full(tile, center)
    ranking = rank(rank(rank(ranking, s0, first), s1, first + 1), s2, first + 2)
    ranking = rank(rank(rank(ranking, s3, first + 3), s4, first + 4), s5, first + 5)
    return ranking, smaller(smaller(smaller(s0, s1), smaller(s2, s3)), smaller(s4, s5))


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
    return rank(rank(ranking, s0, full(tile, center)), s1, full(tile, center + 1))


@helper
def rank_all(space: Workspace, tile: np.ndarray, ahead: int, share: int) -> Ranking:
    """With each block, prefetch `share` more elements of the tile that starts at X[ahead]."""
    (k, d), ranking = space.centers.shape, no_ranking(tile)
    end, line = ahead + d * lanes_of(tile), line_of(tile)
    for center in range(0, k, BLOCK):
        share_end = ahead + share
        while ahead < share_end and ahead < end:
            prefetch(space.X, ahead)
            ahead += line
        if k - center > 2:
            ranking = rank_block(ranking, tile, d, space.panel, center)[0]
        else:
            ranking = _rank_pair(ranking, tile, d, space.panel, center)
    return ranking
