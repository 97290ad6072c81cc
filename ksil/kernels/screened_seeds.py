"""Greedy k-means++ over wide rows, which measures only the rows that a candidate may win."""

import math
from typing import NamedTuple

import numpy as np

from ksil.kernels.jit import helper, kernel
from ksil.kernels.llvm_blocks import Vector
from ksil.kernels.quantised import LANES, Anchors, Codes, bounds_to_six, follow, new_anchors
from ksil.kernels.threads import Crew, thread_limit
from ksil.kernels.tiles import squared_distance
from ksil.kernels.vectors import add_at, load, read, true_lanes, write
from ksil.kernels.work_queue import is_finished, next_chunk
from ksil.kernels.workspace import BLOCK, round_up


class _Trials(NamedTuple):
    candidates: np.ndarray  # (trials, d)
    numbers: np.ndarray  # 0, 1, 2, …, padded to whole blocks.
    weights: np.ndarray
    closest: np.ndarray  # (n,): squared, to the nearest centre so far.
    reach: np.ndarray  # (padded n,): the root of that, in the unit of the codes.
    squared: np.ndarray  # (trials, n): where a candidate is nearer, its squared distance.
    is_won: np.ndarray  # (trials, n): marks those places, and is cleared for each step.
    gains: np.ndarray  # (chunks, trials), and room for a cache line between chunks.


@helper
def _try(
    codes: Codes, anchors: Anchors, work: _Trials, chunk: int, tile: int, trial: int, bound: Vector
) -> None:
    n, d = len(work.closest), len(codes.origin)
    if trial < len(work.candidates):
        reach = load(work.reach, tile) + read(anchors.drift, trial)
        lanes, row = true_lanes(bound < reach * reach), tile
        while lanes and row < n:
            if lanes & 1:
                squared = squared_distance(codes.X, row, work.candidates, trial, d)
                if squared < read(work.closest, row):
                    write(work.squared, trial * n + row, squared)
                    write(work.is_won, trial * n + row, 1)
                    gain = (read(work.closest, row) - squared) * read(work.weights, row)
                    add_at(work.gains, chunk * work.gains.shape[1] + trial, gain)
            lanes, row = lanes >> 1, row + 1


@kernel
def _try_candidates(
    thread: int,
    queue: np.ndarray,
    scratch: np.ndarray,
    codes: Codes,
    anchors: Anchors,
    work: _Trials,
    begin: bool,
) -> bool:
    chunk = next_chunk(queue, thread, np.intp(-1)) if begin or thread else -1
    while chunk >= 0:
        for tile in range(read(codes.edges, chunk), read(codes.edges, chunk + 1), LANES):
            for first in range(0, len(work.candidates), BLOCK):
                bounds = bounds_to_six(codes, anchors, tile, work.numbers, first)
                for i in range(BLOCK):
                    _try(codes, anchors, work, chunk, tile, first + i, bounds[i])
        chunk = next_chunk(queue, thread, chunk)
    return is_finished(queue)


def greedy_seeds(
    X: np.ndarray,
    codes: Codes,
    weights: np.ndarray,
    first: int,
    closest: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """As `seeds.greedy_seeds`. `closest` has the rows' squared distances to the `first`."""
    (n, d), trials, n_chunks = X.shape, draws.shape[1], len(codes.edges) - 1
    anchors = new_anchors(trials, d)
    work = _Trials(
        candidates=np.empty((trials, d)),
        numbers=np.arange(round_up(trials, BLOCK)) % trials,
        weights=weights,
        closest=closest,
        reach=np.zeros(len(codes.steps), np.float32),
        squared=np.empty((trials, n)),
        is_won=np.empty((trials, n), np.uint8),
        gains=np.empty((n_chunks, trials + 8)),
    )
    crew = Crew(_try_candidates, X.size, np.empty((thread_limit(), 0)), codes, anchors, work)
    costs = np.zeros((len(codes.steps) // LANES, LANES))
    tile_costs, chosen, won = np.zeros(len(costs)), [first], np.arange(n)
    for uniforms in draws:
        work.reach[won] = np.sqrt(closest[won]) * (codes.scale * (1 + 1e-6))
        costs.flat[won] = closest[won] * weights[won]
        tile_costs[won // LANES] = costs[won // LANES].sum(axis=1)
        if (rows := _draw(costs, tile_costs, uniforms)) is None:
            return np.array([-1])
        work.candidates[:] = X[rows]
        follow(codes, anchors, work.candidates, 0.0)
        np.abs(anchors.drift, out=anchors.drift)
        work.is_won.fill(0)
        work.gains.fill(0)
        crew.run(n_chunks)
        best = work.gains.sum(axis=0)[:trials].argmax()
        won = np.flatnonzero(work.is_won[best].view(bool))
        closest[won] = work.squared[best, won]
        chosen.append(rows[best])
    return np.array(chosen)


def _draw(costs: np.ndarray, tile_costs: np.ndarray, uniforms: np.ndarray) -> np.ndarray | None:
    """The rows at which the running sum of the costs reaches these shares of the whole."""
    running = tile_costs.cumsum()
    if not math.isfinite(running[-1]):
        return None
    tiles = running.searchsorted(marks := uniforms * running[-1])
    within = costs[tiles].cumsum(axis=1)
    left = np.minimum(marks - (running[tiles] - tile_costs[tiles]), within[:, -1])
    return tiles * LANES + (within < left[:, None]).sum(axis=1)
