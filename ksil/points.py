"""The seam between the algorithms and the kernels: all that they may ask of the data."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from ksil.kernels import dense
from ksil.kernels.threads import run_chunks, thread_limit
from ksil.totals import ClusterTotals

EPSILON = 1e-12


class Member(NamedTuple):
    distance: float
    point: np.ndarray
    weight: float


class Points(Protocol):
    """Rows, and their latest assignment to centres."""

    shape: tuple[int, int]
    dtype: np.dtype

    def assign(self, centers: np.ndarray) -> ClusterTotals:
        """Give each row to its nearest centre. The methods below speak of this assignment."""

    def weighted_sums(self, temperature: float, signal: str = "silhouette") -> np.ndarray:
        """Per cluster, Σ w·x and then Σ w, for w ∝ exp(τ · signal). Shape (k, d + 1)."""

    def farthest(self, cluster: int, count: int) -> list[Member]:
        """Up to `count` members of positive weight, farthest from their centre first."""


class LocalPoints:
    """`Points` over a matrix in memory, with each row's `labels`, `near` (a) and `far` (b)."""

    def __init__(self, X: Any, sample_weight: np.ndarray | None = None) -> None:
        self.X = X
        self.sample_weight = sample_weight
        self.shape = X.shape
        self.dtype = X.dtype
        self.labels = np.empty(X.shape[0], np.int32)
        self.near = np.empty(X.shape[0], X.dtype)
        self.far = np.empty(X.shape[0], X.dtype)
        self._edges = np.linspace(0, X.shape[0], min(16, 1 + X.shape[0] // 2048) + 1).astype(int)
        self._threads = thread_limit()

    def assign(self, centers: np.ndarray) -> ClusterTotals:
        self._k = len(centers)
        centers = np.ascontiguousarray(centers, np.float64)
        self._run(dense.assign, centers, self.labels, self.near, self.far)
        if not np.isfinite(self.far).all():
            raise ValueError(f"X is too large: its distances overflow {self.dtype}. Rescale it.")
        weight = np.ones(self.shape[0]) if self.sample_weight is None else self.sample_weight
        columns = (weight > 0, weight, weight * self.margins(), weight * self.near * self.near)
        totals = ClusterTotals(*(np.bincount(self.labels, c, self._k) for c in columns))
        if not np.isfinite(totals.margin.sum() + totals.inertia):
            raise ValueError(f"X is too large: its distances overflow {self.dtype}. Rescale it.")
        return totals

    def margins(self) -> np.ndarray:
        """Each row's s = (b − a) / b, or 0 where both are 0."""
        return (self.far - self.near) / np.where(self.far > 0, self.far, 1)

    def weighted_sums(self, temperature: float, signal: str = "silhouette") -> np.ndarray:
        return self.shifted_sums(temperature, signal, self.signal_peaks(signal))

    def signal_peaks(self, signal: str) -> np.ndarray:
        """Each cluster's largest signal among its rows of positive weight."""
        counted = slice(None) if self.sample_weight is None else self.sample_weight > 0
        peaks = np.zeros(self._k)
        np.maximum.at(peaks, self.labels[counted], self._signal(signal)[counted])
        return peaks

    def shifted_sums(self, temperature: float, signal: str, peaks: np.ndarray) -> np.ndarray:
        """`weighted_sums`, with each cluster's peak taken off so that exp cannot overflow."""
        weights = np.exp(temperature * np.minimum(self._signal(signal) - peaks[self.labels], 0))
        return self.sums(weights if self.sample_weight is None else weights * self.sample_weight)

    def sums(self, weights: np.ndarray) -> np.ndarray:
        """Per cluster, Σ w·x and then Σ w, for the given weights."""
        partial = np.zeros((len(self._edges) - 1, self._k, self.shape[1] + 1))
        self._run(dense.accumulate, self.labels, weights, partial)
        return partial.sum(axis=0)

    def farthest(self, cluster: int, count: int) -> list[Member]:
        rows = np.flatnonzero(self.labels == cluster)
        weights = np.ones(len(rows)) if self.sample_weight is None else self.sample_weight[rows]
        rows, weights = rows[weights > 0], weights[weights > 0]
        order = np.argsort(-self.near[rows], kind="stable")[:count]
        rows = rows[order]
        return list(map(Member, self.near[rows].tolist(), self.take(rows), weights[order]))

    def take(self, rows: np.ndarray) -> np.ndarray:
        return self.X[rows]

    def _signal(self, signal: str) -> np.ndarray:
        if signal == "a":
            return 1 / (self.near.astype(np.float64) + EPSILON)
        return (self.far if signal == "b" else self.margins()).astype(np.float64)

    def _run(self, kernel: Any, *args: Any) -> None:
        run_chunks(kernel, len(self._edges) - 1, self._threads, self._edges, self.X, *args)
