"""The passes over wide rows, such as embeddings, for many centres. See `shortlists`."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ksil.kernels.cores import thread_limit
from ksil.kernels.dense import DensePasses
from ksil.kernels.jit import helper, kernel, stage
from ksil.kernels.quantised import (
    LANES,
    MOST_FEATURES,
    Anchors,
    Codes,
    bounds_to_six,
    encode,
    follow,
    new_anchors,
)
from ksil.kernels.rows import RowState, pulls_of, record, weights_of
from ksil.kernels.schedule import Course
from ksil.kernels.shortlists import Changes, Shortlists, assign_chunk
from ksil.kernels.threads import JOB, Crew, is_finished, next_chunk
from ksil.kernels.tiles import squared_distance
from ksil.kernels.vectors import Vector, add_at, line_of, load, prefetch, read, true_lanes, write
from ksil.kernels.workspace import BLOCK, aligned_zeros, round_up

_ASSIGN, _SUM = range(2)
_CENTERS = range(40, 2**16)
_LEAST_WORK = 5e7  # Rows × features × centres.
# Among few centres a new list costs more than a dense pass, so lists wait until they can last.
_FEW_CENTERS, _PASSES_TO_SETTLE = 200, 6
_LEAST_MARGIN = 0.02  # On average. Bytes cannot tell apart distances that are closer.
_UNSURE_SHARE = 0.02  # Of the rows, under whose floor a centre may drift before it is anchored.
_SCANNING_COST, _MEASURING_COST = 0.6, 8  # Of one pair, beside its cost in a dense pass.
_SUM_CHUNKS = 32


class _Groups(NamedTuple):
    order: np.ndarray  # Row numbers by label, and then eight more.
    starts: np.ndarray  # Where each cluster starts in that order, and the last one's end.
    firsts: np.ndarray  # Each chunk's first cluster, and then k.
    pulls: np.ndarray  # (n,)
    sums: np.ndarray  # (k, d + 1)


@helper
def _pull(groups: _Groups, at: int, end: int, d: int) -> tuple[int, float]:
    """Where a row starts in X, and its weight. Past the cluster's end, that is 0."""
    row = read(groups.order, at if at < end else end - 1)
    return row * d, read(groups.pulls, row) if at < end else 0.0


@stage
def _sum_groups(X: np.ndarray, groups: _Groups, chunk: int) -> None:
    """Weighted sums, a cluster at a time, so that no partial sums take up memory."""
    sums, d = groups.sums, groups.sums.shape[1] - 1
    for cluster in range(read(groups.firsts, chunk), read(groups.firsts, chunk + 1)):
        to, end = cluster * (d + 1), read(groups.starts, cluster + 1)
        for feature in range(d + 1):
            write(sums, to + feature, 0.0)
        for at in range(read(groups.starts, cluster), end, 4):
            following = at + 4 if at + 4 < end else end
            for ahead in range(following, following + 4):
                for feature in range(0, d, line_of(X)):
                    prefetch(X, read(groups.order, ahead) * d + feature)
            (r0, w0), (r1, w1) = _pull(groups, at, end, d), _pull(groups, at + 1, end, d)
            (r2, w2), (r3, w3) = _pull(groups, at + 2, end, d), _pull(groups, at + 3, end, d)
            for feature in range(d):
                first = w0 * read(X, r0 + feature) + w1 * read(X, r1 + feature)
                second = w2 * read(X, r2 + feature) + w3 * read(X, r3 + feature)
                add_at(sums, to + feature, first + second)
            add_at(sums, to + d, (w0 + w1) + (w2 + w3))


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


def _screened_seeds(
    X: np.ndarray,
    codes: Codes,
    weights: np.ndarray,
    first: int,
    closest: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """As `seeds.greedy_seeds`, but it measures only the rows that a candidate may win.

    `closest` has the rows' squared distances to the `first`.
    """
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


@kernel
def _work(
    thread: int,
    queue: np.ndarray,
    scratch: np.ndarray,
    codes: Codes,
    anchors: Anchors,
    lists: Shortlists,
    changes: Changes,
    groups: _Groups,
    begin: bool,
) -> bool:
    chunk = next_chunk(queue, thread, np.intp(-1)) if begin or thread else -1
    while chunk >= 0:
        if read(queue, JOB) == _ASSIGN:
            assign_chunk(codes, anchors, lists, changes, chunk)
        else:
            _sum_groups(codes.X, groups, chunk)
        chunk = next_chunk(queue, thread, chunk)
    return is_finished(queue)


class WidePasses(DensePasses):
    """Falls back on the dense passes for few centres, and where the bounds rule out too few."""

    def __init__(self, X: np.ndarray) -> None:
        super().__init__(X)
        self._is_worthwhile, self._is_listed = X.shape[1] < MOST_FEATURES, False
        self._lists: Shortlists | None = None
        self._n_promising = 0  # Dense passes whose margins were wide enough for lists.

    def assign(self, centers: np.ndarray, rows: RowState) -> np.ndarray:
        """The centres are not copied, and must not change before `sums`."""
        self._is_listed = self._can_pay(len(centers), self._n_promising) and self._assign(centers)
        if not self._is_listed:
            _, masses, margins, _ = totals = super().assign(centers, rows)
            self._n_promising += bool(margins.sum() > _LEAST_MARGIN * masses.sum())
            return totals
        assert self._lists
        return record(rows, self._lists.labels, self._lists.squares, len(centers))

    def sums(self, temperature: float, rows: RowState) -> np.ndarray:
        if not self._is_listed:
            return super().sums(temperature, rows)
        assert self._lists
        (n, d), k, labels = self._X.shape, len(self.centers), self._lists.labels
        order = np.append(labels.astype(np.uint16).argsort(kind="stable"), [0] * 8)
        starts = np.append(0, np.bincount(labels, minlength=k).cumsum())
        firsts = np.append(starts.searchsorted(np.arange(_SUM_CHUNKS) * n // _SUM_CHUNKS), k)
        groups = _Groups(
            order, starts, firsts, pulls_of(rows, n, temperature), np.empty((k, d + 1))
        )
        self._run(_SUM, _SUM_CHUNKS, groups)
        return groups.sums

    def can_fuse(self, k: int) -> bool:
        return not self._can_pay(k) and super().can_fuse(k)

    def can_pool(self, k: int) -> bool:
        return not self._can_pay(k, n_promising=0) and super().can_fuse(k)

    def iterate_fused(
        self, centers: np.ndarray, rows: RowState, course: Course, unit: float
    ) -> tuple[np.ndarray, np.ndarray, Course]:
        self._is_listed = False
        return super().iterate_fused(centers, rows, course, unit)

    def greedy_seeds(self, rows: RowState, first: int, draws: np.ndarray) -> np.ndarray:
        if not (self._can_pay(len(draws) + 1) and self._codes):
            return super().greedy_seeds(rows, first, draws)
        X, weights = self._X, weights_of(rows, len(self._X))
        blocks = (X[start : start + 256] for start in range(0, len(X), 256))
        closest = np.concatenate([cdist(X[[first]], block, "sqeuclidean")[0] for block in blocks])
        return _screened_seeds(X, self._codes, weights, first, closest, draws)

    def _can_pay(self, k: int, n_promising: int = _PASSES_TO_SETTLE) -> bool:
        """Whether lists can beat a dense pass after so many promising ones. By default, ever."""
        is_large = k in _CENTERS and self._X.size * k >= _LEAST_WORK
        can_last = k >= _FEW_CENTERS or n_promising >= _PASSES_TO_SETTLE
        return self._is_worthwhile and is_large and can_last

    @cached_property
    def _codes(self) -> Codes | None:
        return encode(self._X)

    def _assign(self, centers: np.ndarray) -> bool:
        """Whether it could be done."""
        codes, k = self._codes, len(centers)
        if not codes:
            return False
        self.centers = centers = np.require(centers, requirements=["C", "W"])
        numbers, most_drift = self._carry_over(codes, centers)
        drift = self._anchors.drift
        if not follow(codes, self._anchors, centers, most_drift):
            self._lists = None
            return False
        if 0.75 * k < np.count_nonzero(drift < 0) < k:  # Starting afresh also lifts the floors.
            follow(codes, self._anchors, centers, 0.0)
        anchored = np.flatnonzero(drift < 0)
        numbers[(drift < 0)[numbers]] = -1
        np.abs(drift, out=drift)
        counts = np.array([k, len(anchored), len(anchored) or self._is_renumbered])
        padded = np.resize(anchored, round_up(len(anchored), BLOCK))
        self._changes = Changes(
            centers, *self._rounded(centers), numbers, padded, np.argsort(-drift), counts
        )
        self._marks = centers[:, :2].copy()
        nothing = np.empty(0, np.intp)
        self._run(_ASSIGN, len(codes.edges) - 1, _Groups(nothing, nothing, nothing, drift, centers))
        self._changes = self._changes._replace(rounded=np.empty((0, 0), self._X.dtype))  # Frees it.

        assert self._lists
        saved = k - _SCANNING_COST * len(anchored)
        if self._lists.n_measured.sum() / len(self._X) > 4 + saved / _MEASURING_COST:
            self._is_worthwhile = len(anchored) < k
            self._anchors.drift[:] = np.inf
        return True

    def _rounded(self, centers: np.ndarray) -> tuple[np.ndarray, float]:
        """The centres in X's precision, and the distance that this moves by a millionth at most."""
        with np.errstate(over="ignore"):
            rounded = centers.astype(self._X.dtype, copy=False)
            longest = float(np.einsum("kd,kd->k", rounded, rounded).max()) ** 0.5
        return rounded, 1e6 * longest * float(np.finfo(rounded.dtype).eps) / 2 + 1e-15

    def _carry_over(self, codes: Codes, centers: np.ndarray) -> tuple[np.ndarray, float]:
        """Each former centre's number now, and the drift beyond which one is anchored anew.

        A search adds and removes centres. Those that it has not moved keep their anchors.
        """
        k, d = centers.shape
        self._is_renumbered = False
        if not self._lists or k >= self._lists.mask:
            self._lists, self._anchors = self._new_lists(codes, k), new_anchors(k, d)
            return np.full(self._lists.mask + 1, -1), 0.0
        numbers, before = np.full(self._lists.mask + 1, -1), self._anchors
        if k == len(before.drift):
            numbers[:k] = np.arange(k)
        else:
            now = {tuple(mark): i for i, mark in enumerate(centers[:, :2].tolist())}
            numbers[: len(self._marks)] = [now.pop(tuple(m), -1) for m in self._marks.tolist()]
            kept, self._is_renumbered = np.flatnonzero(numbers >= 0), True
            self._anchors = new_anchors(k, d)
            self._anchors.drift[:] = np.inf
            for new, old in zip(self._anchors, before, strict=True):
                new[numbers[kept]] = old[kept]
        slack = self._lists.slack[:: 1 + len(self._X) // 2000]
        rank = int(_UNSURE_SHARE * len(slack))
        return numbers, float(np.partition(slack, rank)[rank])

    def _new_lists(self, codes: Codes, k: int) -> Shortlists:
        n, padded = len(self._X), len(codes.steps)
        keys = aligned_zeros((padded // LANES, 16, LANES), np.float32)
        return Shortlists(
            keys=keys,
            tags=keys.view(np.int32),
            floors=np.empty(padded, np.float32),
            mask=2 ** (k + k // 4).bit_length() - 1,
            labels=np.empty(n, np.intp),
            squares=np.empty((2, n)),
            slack=np.empty(n, np.float32),
            n_measured=np.zeros(len(codes.edges) - 1, np.intp),
        )

    def _run(self, job: int, n_chunks: int, groups: _Groups) -> None:
        buffers = self._codes, self._anchors, self._lists, self._changes, groups
        Crew(_work, self._X.size, np.empty((self._threads, 0)), *buffers).run(n_chunks, job)
