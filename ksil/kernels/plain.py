"""The passes in NumPy, in float64. They serve data so small that compiling would take longer."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ksil.kernels.non_finite import refuse_non_finite
from ksil.kernels.rows import Rows, pulls_of, record, weights_of


class PlainPasses:
    """The counterpart of `DensePasses`."""

    def __init__(self, X: np.ndarray) -> None:
        self._X, self._numbers = X.astype(np.float64, copy=False), np.arange(len(X))
        self._columns: np.ndarray | None = None

    def assign(self, centers: np.ndarray, rows: Rows) -> np.ndarray:
        self.centers, squared = centers.copy(), self.squared_distances(centers)
        self._labels = labels = squared.argmin(axis=0)
        squares, nearest = np.empty((2, len(labels))), labels * len(labels) + self._numbers
        squared.take(nearest, out=squares[0])
        if len(centers) > 1:
            squared.put(nearest, np.inf)
        squared.min(axis=0, out=squares[1])
        return record(rows, labels, squares, len(centers))

    def sums(self, temperature: float, rows: Rows) -> np.ndarray:
        (n, d), k = self._X.shape, len(self.centers)
        if self._columns is None:  # Offsets from a row keep their digits far from the origin.
            self._columns = np.vstack([(self._X - self._X[0]).T, np.ones(n)])
        slots = self._labels + np.arange(0, (d + 1) * k, k)[:, None]
        terms = self._columns * pulls_of(rows, n, temperature)
        sums = np.bincount(slots.ravel(), terms.ravel(), (d + 1) * k).reshape(d + 1, k).T
        sums[:, :d] += sums[:, d:] * self._X[0]
        return sums

    def squared_distances(self, centers: np.ndarray) -> np.ndarray:
        return cdist(centers, self._X, "sqeuclidean")

    def can_fuse(self, k: int, rows: Rows) -> bool:
        return False

    def greedy_seeds(self, rows: Rows, first: int, draws: np.ndarray) -> np.ndarray:
        weights = weights_of(rows, len(self._X))
        return greedy_seeds(lambda own: self.squared_distances(self._X[own]), weights, first, draws)


def greedy_seeds(
    squared_from: Callable[[np.ndarray], np.ndarray],
    weights: np.ndarray,
    first: int,
    draws: np.ndarray,
) -> np.ndarray:
    """As `seeds.greedy_seeds`. `squared_from` measures from some rows, by number, to all."""
    candidates, chosen, closest = np.array([first]), [], np.full(len(weights), np.inf)
    for uniforms in [*draws, np.empty(0)]:
        squared = np.minimum(squared_from(candidates), closest)
        with np.errstate(over="ignore", invalid="ignore"):
            costs = np.einsum("cn,n->c", squared, weights)
        best = costs.argmin()
        if not np.isfinite(costs[best]):
            return np.array([-1])
        chosen.append(candidates[best])
        closest, running = squared[best], np.cumsum(squared[best] * weights)
        candidates = np.searchsorted(running, uniforms * running[-1])
    return np.array(chosen)


def nearest_neighbours(
    X: np.ndarray, count: int, n_queries: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """As `neighbours.nearest_neighbours`. Of equally near rows, the first ones are taken."""
    squared = cdist(X[:n_queries], X, "sqeuclidean")
    if not np.isfinite(squared).all():
        refuse_non_finite(X)
    np.fill_diagonal(squared, np.inf)
    farthest = np.partition(squared, count - 1)[:, count - 1 : count]
    queries, others = np.nonzero(squared <= farthest)
    order = np.lexsort((squared[queries, others], queries))
    firsts = np.searchsorted(queries, np.arange(len(squared)))
    found = others[order[firsts[:, None] + np.arange(count)]]
    return np.sqrt(np.take_along_axis(squared, found, axis=1)), found


def distance_sums(
    X: np.ndarray, cells: np.ndarray, slots: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """As `pairwise.distance_sums`, in one block."""
    members = np.zeros((slots.max() + 1, len(X)))
    members[slots[cells].T, np.arange(len(X))] = 1
    yield np.arange(len(X)), members @ cdist(X, X)
