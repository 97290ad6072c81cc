"""The passes over a CSR matrix, on SciPy's products. Only the centres are dense."""

import numpy as np
from scipy import sparse

from ksil.kernels.workspace import Rows

_BLOCK_CELLS = 2**20
_ROUNDING = 1e-14  # Of |x|² + |c|²: a smaller squared distance is that of a row to itself.


class SparsePasses:
    """The counterpart of `DensePasses`."""

    def __init__(self, X: sparse.csr_array) -> None:
        self._X = sparse.csr_array(X, dtype=np.float64)
        if not self._X.has_canonical_format:
            self._X = self._X.copy()
            self._X.sum_duplicates()
        with np.errstate(over="ignore"):
            self._norms = self._X.power(2).sum(axis=1)

    def assign(self, centers: np.ndarray, rows: Rows) -> np.ndarray:
        n, self._k = self._X.shape[0], len(centers)
        columns, near, far = np.ascontiguousarray(centers.T), np.empty(n), np.empty(n)
        step = max(1, _BLOCK_CELLS // self._k)
        for start in range(0, n, step):
            block = slice(start, min(n, start + step))
            squared = self._squared(block, columns)
            rows.labels[block] = squared.argmin(axis=1)
            second = min(1, self._k - 1)
            squared.partition(second, axis=1)
            near[block], far[block] = np.sqrt(squared[:, [0, second]].T)
        margins = 1 - np.divide(near, far, out=np.ones(n), where=(far > 0) & np.isfinite(far))
        rows.margins[:n] = margins
        if len(rows.near):
            rows.near[:n], rows.far[:n] = near, far
        weights = self._weights(rows)
        parts = (weights > 0, weights, weights * margins, weights * near**2)
        return np.array([np.bincount(rows.labels[:n], part, self._k) for part in parts])

    def sums(self, temperature: float, rows: Rows) -> np.ndarray:
        n = self._X.shape[0]
        weights = self._weights(rows) * np.exp(temperature * (rows.margins[:n] - 1.0))
        members = sparse.csr_array((weights, (rows.labels[:n], np.arange(n))), shape=(self._k, n))
        return np.ascontiguousarray(
            np.column_stack([(members @ self._X).toarray(), members.sum(axis=1)])
        )

    def squared_distances(self, centers: np.ndarray) -> np.ndarray:
        return self._squared(None, np.ascontiguousarray(centers.T, np.float64)).T.astype(
            centers.dtype
        )

    def _squared(self, block: slice | None, columns: np.ndarray) -> np.ndarray:
        X, norms = (self._X, self._norms) if block is None else (self._X[block], self._norms[block])
        with np.errstate(invalid="ignore", over="ignore"):
            scale = norms[:, None] + np.einsum("dk,dk->k", columns, columns)
            squared = scale - 2 * (X @ columns)
            squared[squared < _ROUNDING * scale] = 0
        return squared

    def _weights(self, rows: Rows) -> np.ndarray:
        n = self._X.shape[0]
        return rows.weights[:n].astype(np.float64) if len(rows.weights) else np.ones(n)
