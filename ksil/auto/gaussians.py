"""Clusters with shapes of their own: Gaussians whose covariances shrink toward the pooled one.

scikit-learn's mixture has neither that shrinkage, which small clusters need, nor a floor that
differs by column. A `floor` is added to each covariance: a matrix, or a vector for diagonal ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

_POOLED_ROWS = 2  # For each dimension, the pooled covariance counts as this many rows.
_MAX_STEPS, _SETTLED = 20, 0.001  # The second is a share of the rows that still move.
_BLOCK_ROWS = 384
_LEAST_LOG = -30  # Of a share. Denormal numbers are slow.


class Gaussians(NamedTuple):
    means: np.ndarray  # (k, d)
    precisions: np.ndarray  # (k, d, d), or (k, d) for diagonal ones.
    penalties: np.ndarray  # (k,): for a wide or a rare cluster. For margins, the least must be 0.

    def costs(self, X: np.ndarray, products: np.ndarray | None = None) -> np.ndarray:
        """Squared Mahalanobis distance plus penalty, shape (k, n). The least is the likeliest."""
        if self.precisions.ndim == 2:
            squares, pulls = self.precisions, self.precisions * self.means
        else:
            i, j = np.triu_indices(X.shape[1])
            squares = self.precisions[:, i, j] * np.where(i == j, 1, 2)
            pulls = np.einsum("kde,ke->kd", self.precisions, self.means)
        if products is None:
            blocks = (X[start : start + _BLOCK_ROWS] for start in range(0, len(X), _BLOCK_ROWS))
            costs = np.hstack([squares @ _products(b, self.precisions.ndim == 2) for b in blocks])
        else:
            costs = squares.astype(X.dtype) @ products
        costs -= 2 * pulls.astype(X.dtype) @ X.T
        costs += (np.vecdot(pulls, self.means) + self.penalties)[:, None]
        return costs

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cluster, and its margin (b − a) / b for the roots of the two least costs."""
        costs, rows = np.maximum(self.costs(X), 0), np.arange(len(X))
        labels = costs.argmin(axis=0).astype(np.int32)
        near = costs[labels, rows]
        costs[labels, rows] = np.inf
        far = costs.min(axis=0)
        return labels, 1 - np.sqrt(np.divide(near, far, np.ones(len(X)), where=far > 0))


def _products(X: np.ndarray, is_diagonal: bool) -> np.ndarray:
    """xᵢ·xⱼ for i ≤ j, shape (pairs, n). With them, each step is one product for all clusters."""
    if is_diagonal:
        return (X * X).T
    columns, d = np.ascontiguousarray(X.T), X.shape[1]
    products, at = np.empty((d * (d + 1) // 2, len(X)), X.dtype), 0
    for i in range(d):
        np.multiply(columns[i], columns[i:], out=products[at : at + d - i])
        at += d - i
    return products


def _estimate(
    X: np.ndarray, products: np.ndarray, shares: np.ndarray, floor: np.ndarray
) -> Gaussians:
    d, mass = X.shape[1], shares.sum(axis=1, dtype=np.float64)[:, None] + 1e-9
    i, j = (np.arange(d),) * 2 if floor.ndim == 1 else np.triu_indices(d)
    means = shares @ X / mass
    own = shares @ products.T / mass - means[:, i] * means[:, j]
    prior = _POOLED_ROWS * (1 if floor.ndim == 1 else d)
    spreads = (mass * own + prior * (mass * own).sum(axis=0) / mass.sum()) / (mass + prior)
    if floor.ndim == 1:
        precisions = 1 / (spreads + floor)
        penalties = -np.log(precisions).sum(axis=1)
    else:
        covariances = np.empty((len(mass), d, d))
        covariances[:, i, j] = covariances[:, j, i] = spreads
        precisions = np.linalg.inv(covariances + floor)
        penalties = -np.linalg.slogdet(precisions)[1]
    penalties -= 2 * np.log(mass[:, 0])
    return Gaussians(means, precisions, penalties)


def _one_hot(labels: np.ndarray, k: int, dtype: DTypeLike) -> np.ndarray:
    return (np.arange(k)[:, None] == labels).astype(dtype)


def describe(X: np.ndarray, labels: np.ndarray, k: int, floor: np.ndarray) -> Gaussians:
    """A Gaussian for each given cluster. X must be centred."""
    fitted = _estimate(X, _products(X, floor.ndim == 1), _one_hot(labels, k, X.dtype), floor)
    return fitted._replace(penalties=fitted.penalties - fitted.penalties.min())


class Mixture:
    """A model of some rows, which expectation and maximisation can fit."""

    def costs(self, shares: np.ndarray) -> np.ndarray:
        """Fit clusters to the rows' shares in them. Gives −2 log likelihoods, shape (k, n)."""
        raise NotImplementedError

    def likeliest(self, labelings: list[np.ndarray], k: int) -> np.ndarray:
        """The labeling whose clusters explain the rows best."""

        def cost(labels: np.ndarray) -> float:
            halves = self.costs(_one_hot(labels, k, np.float32)) / 2
            least = halves.min(axis=0)
            others = np.exp(np.maximum(least - halves, _LEAST_LOG)).sum(axis=0)
            return float((least - np.log(others)).mean(dtype=np.float64))

        return min(labelings, key=cost)

    def refine(self, labels: np.ndarray, k: int) -> np.ndarray:
        """The labels after expectation and maximisation from these."""
        shares = _one_hot(labels, k, np.float32)
        for _ in range(_MAX_STEPS):
            costs = self.costs(shares)
            before, labels = labels, costs.argmin(axis=0)
            if (before != labels).mean() < _SETTLED:
                break
            shares = np.exp(np.maximum((costs.min(axis=0) - costs) / 2, _LEAST_LOG))
            shares /= shares.sum(axis=0)
        return labels


class GaussianMixture(Mixture):
    """X must be centred."""

    def __init__(self, X: np.ndarray, floor: np.ndarray) -> None:
        self._X, self._floor = X, floor
        self._products = _products(X, floor.ndim == 1)

    def costs(self, shares: np.ndarray) -> np.ndarray:
        fitted = _estimate(self._X, self._products, shares, self._floor)
        return fitted.costs(self._X, self._products)
