"""The passes over wide rows, such as embeddings, for many centres. See `shortlists`."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ksil.kernels import screened_seeds
from ksil.kernels.dense import DensePasses
from ksil.kernels.grouped_sums import Groups, sum_groups
from ksil.kernels.jit import kernel
from ksil.kernels.quantised import LANES, MOST_FEATURES, Anchors, Codes, encode, follow, new_anchors
from ksil.kernels.rows import Rows, pulls_of, record, weights_of
from ksil.kernels.schedule import Course
from ksil.kernels.shortlists import Changes, Shortlists, assign_chunk
from ksil.kernels.threads import Crew
from ksil.kernels.vectors import read
from ksil.kernels.work_queue import JOB, is_finished, next_chunk
from ksil.kernels.workspace import BLOCK, aligned_zeros, round_up

_ASSIGN, _SUM = range(2)
_CENTERS = range(40, 2**16)
_LEAST_WORK = 5e7  # Rows × features × centres.
_UNSURE_SHARE = 0.02  # Of the rows, under whose floor a centre may drift before it is anchored.
_MEASURING_COST = 8  # Of one pair, beside its cost in a dense pass.
_SUM_CHUNKS = 32


@kernel
def _work(
    thread: int,
    queue: np.ndarray,
    scratch: np.ndarray,
    codes: Codes,
    anchors: Anchors,
    lists: Shortlists,
    changes: Changes,
    groups: Groups,
    begin: bool,
) -> bool:
    chunk = next_chunk(queue, thread, np.intp(-1)) if begin or thread else -1
    while chunk >= 0:
        if read(queue, JOB) == _ASSIGN:
            assign_chunk(codes, anchors, lists, changes, chunk)
        else:
            sum_groups(codes.X, groups, chunk)
        chunk = next_chunk(queue, thread, chunk)
    return is_finished(queue)


class WidePasses(DensePasses):
    """Falls back on the dense passes for few centres, and where the bounds rule out too few."""

    def __init__(self, X: np.ndarray) -> None:
        super().__init__(X)
        self._is_worthwhile, self._is_listed = X.shape[1] < MOST_FEATURES, False
        self._lists: Shortlists | None = None

    def assign(self, centers: np.ndarray, rows: Rows) -> np.ndarray:
        """The centres are not copied, and must not change before `sums`."""
        self._is_listed = self._can_pay(len(centers)) and self._assign(centers)
        if not self._is_listed:
            return super().assign(centers, rows)
        assert self._lists
        return record(rows, self._lists.labels, self._lists.squares, len(centers))

    def sums(self, temperature: float, rows: Rows) -> np.ndarray:
        if not self._is_listed:
            return super().sums(temperature, rows)
        assert self._lists
        (n, d), k, labels = self._X.shape, len(self.centers), self._lists.labels
        order = np.append(labels.astype(np.uint16).argsort(kind="stable"), [0] * 8)
        starts = np.append(0, np.bincount(labels, minlength=k).cumsum())
        firsts = np.append(starts.searchsorted(np.arange(_SUM_CHUNKS) * n // _SUM_CHUNKS), k)
        groups = Groups(order, starts, firsts, pulls_of(rows, n, temperature), np.empty((k, d + 1)))
        self._run(_SUM, _SUM_CHUNKS, groups)
        return groups.sums

    def can_fuse(self, k: int, rows: Rows) -> bool:
        return not self._can_pay(k) and super().can_fuse(k, rows)

    def iterate_fused(
        self, centers: np.ndarray, rows: Rows, course: Course, unit: float
    ) -> tuple[np.ndarray, np.ndarray, Course]:
        self._is_listed = False
        return super().iterate_fused(centers, rows, course, unit)

    def greedy_seeds(self, rows: Rows, first: int, draws: np.ndarray) -> np.ndarray:
        if not (self._can_pay(len(draws) + 1) and self._codes):
            return super().greedy_seeds(rows, first, draws)
        X, weights = self._X, weights_of(rows, len(self._X))
        blocks = (X[start : start + 256] for start in range(0, len(X), 256))
        closest = np.concatenate([cdist(X[[first]], block, "sqeuclidean")[0] for block in blocks])
        return screened_seeds.greedy_seeds(X, self._codes, weights, first, closest, draws)

    def _can_pay(self, k: int) -> bool:
        return self._is_worthwhile and k in _CENTERS and self._X.size * k >= _LEAST_WORK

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
        self._run(_ASSIGN, len(codes.edges) - 1, Groups(nothing, nothing, nothing, drift, centers))
        self._changes = self._changes._replace(rounded=np.empty((0, 0), self._X.dtype))  # Frees it.

        assert self._lists
        if self._lists.n_measured.sum() / len(self._X) > 4 + k / _MEASURING_COST:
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

    def _run(self, job: int, n_chunks: int, groups: Groups) -> None:
        buffers = self._codes, self._anchors, self._lists, self._changes, groups
        Crew(_work, self._X.size, np.empty((self._threads, 0)), *buffers).run(n_chunks, job)
