"""Decides when a pass should prune, and keeps the rows sorted for it."""

import math

import numpy as np

from ksil.kernels.rows import ROW_MULTIPLE, Rows, new_rows
from ksil.kernels.target import TILE_BYTES
from ksil.kernels.workspace import BLOCK, Bounds, Workspace, round_up

# With fewer centres or features, fetching rows out of order costs more than pruning saves.
MIN_CENTERS, MIN_FEATURES = 96, 32
_RESORT_SHARE = 0.1  # Of the rows, that have changed cluster since they were sorted.
_WINDOW_ROWS_PER_CLUSTER = 128  # Sorting within windows keeps a tile's rows close in memory.


class Sorter:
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

    def bounds_for(self, centers: np.ndarray, space: Workspace, rows: Rows) -> Bounds | None:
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

    def _new_bounds(self, rows: Rows) -> Bounds:
        (n, d), dtype = self._X.shape, self._X.dtype
        n_blocks = round_up(self._k, BLOCK) // BLOCK
        return Bounds(
            order=np.zeros(n + ROW_MULTIPLE, np.intp),
            rows=new_rows(n, dtype, np.zeros_like(rows.weights)),
            slack=np.zeros((n * dtype.itemsize // TILE_BYTES, n_blocks), dtype),
            centers=np.zeros((self._k, d)),
            drift=np.zeros(n_blocks),
        )

    def _keep_sorted(self, bounds: Bounds, rows: Rows) -> None:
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
