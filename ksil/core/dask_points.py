"""`Points` over a Dask array.

Each pass is a graph of pure tasks, one to a block, that return only per-cluster sums. No task
keeps anything, so a lost worker costs only a recomputation, and blocks need not fit in memory
together. The price is that the second pass of an iteration finds the nearest centres again.
"""

from collections.abc import Callable
from functools import cached_property, partial, reduce
from typing import Any

import dask
import dask.array as da
import numpy as np

from ksil.core.dask_input import as_floats
from ksil.core.points import LocalPoints, Member, needs_peaks
from ksil.core.rowwise import labels_of
from ksil.core.totals import ClusterTotals
from ksil.core.validation import check_weights, is_dask, weight_unit

SAMPLE_ROWS = 100_000
_FAN_IN = 16


def as_row_blocks(X: Any) -> da.Array:
    """A float matrix whose blocks hold whole rows."""
    if X.ndim != 2:
        raise ValueError(f"X must be a 2-D array of numbers, not {X.ndim}-D.")
    X = as_floats(X, "X")
    if 0 in X.shape:
        raise ValueError(f"X is empty: its shape is {X.shape}.")
    return X if X.numblocks[1] == 1 else X.rechunk({0: "auto", 1: -1})


def header_of(X: Any) -> Any:
    """A stand-in of one row for X, with its column names if it has any."""
    row = np.zeros((1, X.shape[1] if isinstance(X, da.Array) else len(X.columns)))
    if isinstance(X, da.Array):
        return row
    import pandas as pd

    return pd.DataFrame(row, columns=X.columns)


def map_rows(
    X: da.Array, method: Callable[[np.ndarray], np.ndarray], dtype: Any, width: int | None = None
) -> da.Array:
    """Apply `method` lazily to each block. It gives one value to a row, or `width` of them."""
    empty = np.empty((0,) if width is None else (0, width), dtype)
    shape = {"drop_axis": 1} if width is None else {"chunks": (X.chunks[0], (width,))}
    return X.map_blocks(partial(_unless_empty, method, empty), meta=empty, dtype=dtype, **shape)


def _unless_empty(
    method: Callable[[np.ndarray], np.ndarray], empty: np.ndarray, block: np.ndarray
) -> np.ndarray:
    return method(np.ascontiguousarray(block)) if len(block) else empty


def _on_block(
    question: Callable[..., Any] | None,
    block: np.ndarray,
    weights: Any,
    centers: np.ndarray,
    *args: Any,
) -> Any:
    """Assign the block, then ask it `question`. None asks for the totals."""
    points = LocalPoints(np.ascontiguousarray(block), weights)
    totals = points.assign(centers)
    return question(points, *args) if question else totals.array


def _farther(count: int, first: list[Member], second: list[Member]) -> list[Member]:
    return sorted(first + second, key=lambda member: -member.distance)[:count]


class DaskPoints:
    def __init__(self, X: da.Array, sample_weight: Any = None) -> None:
        self.X, self.shape, self.dtype = X, X.shape, X.dtype
        self._weights = None
        if sample_weight is not None:
            if is_dask(sample_weight):
                sample_weight = as_floats(sample_weight, "sample_weight")
            else:
                sample_weight = da.from_array(check_weights(sample_weight, X.shape[0]))
            if sample_weight.shape != X.shape[:1]:
                raise ValueError(
                    f"sample_weight has shape {sample_weight.shape}, but X has {X.shape[0]} rows."
                )
            self._weights = sample_weight.astype(np.float64).rechunk(X.chunks[:1])
        self._starts = np.cumsum([0, *X.chunks[0]])

    def rescale_weights(self) -> float:
        """Check the weights, and divide them by their `weight_unit`, which is returned."""
        if self._weights is None:
            return 1.0
        weights = self._weights
        lowest, highest, count = dask.compute(
            weights.min(), weights.max(), da.count_nonzero(weights)
        )
        check_weights(np.array([lowest, highest]), 2)
        unit = weight_unit(float(weights.sum() / count) if highest < 1e200 else highest, highest)
        self._weights = self._weights / unit
        return unit

    def assign(self, centers: np.ndarray) -> ClusterTotals:
        self._centers = centers.copy()
        return ClusterTotals.of(self._ask(np.add, None))

    def weighted_sums(self, temperature: float, signal: str = "silhouette") -> np.ndarray:
        if not needs_peaks(temperature, signal):
            return self._ask(np.add, LocalPoints.weighted_sums, temperature)
        peaks = self._ask(np.maximum, LocalPoints.signal_peaks, signal)
        return self._ask(np.add, LocalPoints.shifted_sums, temperature, signal, peaks)

    def can_fuse(self, n_clusters: int) -> bool:
        return False

    def farthest(self, cluster: int, count: int) -> list[Member]:
        return self._ask(partial(_farther, count), LocalPoints.farthest, cluster, count)

    @property
    def labels(self) -> da.Array:
        return map_rows(self.X, partial(labels_of, self._centers), np.int32)

    @cached_property
    def sample(self) -> LocalPoints:
        """Rows in memory to seed from: all of them, if they are few."""
        n = self.shape[0]
        rows = np.sort(np.random.default_rng(0).choice(n, min(n, SAMPLE_ROWS), replace=False))
        weights = None if self._weights is None else self._take(self._weights, rows)
        return LocalPoints(self[rows], weights)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        """These rows, in memory. They must be in ascending order."""
        return self._take(self.X, rows)

    def _take(self, array: da.Array, rows: np.ndarray) -> np.ndarray:
        groups = np.split(rows, np.searchsorted(rows, self._starts[1:-1]))
        parts = [
            dask.delayed(np.take)(block, group - start, axis=0)
            for block, group, start in zip(
                array.to_delayed().ravel(), groups, self._starts, strict=False
            )
            if len(group)
        ]
        return np.ascontiguousarray(np.concatenate(dask.compute(*parts)))

    @cached_property
    def _blocks(self) -> list[tuple[Any, Any]]:
        blocks = self.X.to_delayed().ravel()
        weights = [None] * len(blocks) if self._weights is None else self._weights.to_delayed()
        return [
            (b, w) for b, w, size in zip(blocks, weights, self.X.chunks[0], strict=True) if size
        ]

    def _ask(
        self, combine: Callable[[Any, Any], Any], question: Callable[..., Any] | None, *args: Any
    ) -> Any:
        """Ask each block under the latest centres, and combine the answers in a fixed tree."""
        centers = dask.delayed(self._centers)
        parts = [
            dask.delayed(_on_block)(question, *block, centers, *args) for block in self._blocks
        ]
        while len(parts) > 1:
            groups = [parts[i : i + _FAN_IN] for i in range(0, len(parts), _FAN_IN)]
            parts = [dask.delayed(reduce)(combine, group) for group in groups]
        return parts[0].compute()
