"""Clusters with shapes of their own: Gaussians whose covariances shrink toward the pooled one.

scikit-learn's mixture has neither that shrinkage, which small clusters need, nor a floor that
differs by column. A `floor` is added to each covariance: a matrix, or a vector for diagonal ones.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

_POOLED_ROWS = 2  # For each dimension, the pooled covariance counts as this many rows.
_MAX_STEPS, _SETTLED = 20, 0.001  # The second is a share of the rows that still move.
_BLOCK_CELLS, _LEAST_BLOCK_ROWS = 200_000, 128
_LEAST_LOG = -30  # Of a share. Denormal numbers are slow.
_PRIOR_ROWS = 2  # A latent class's chances start from this many rows like the whole table's.
_upper = cache(np.triu_indices)


class Gaussians(NamedTuple):
    means: np.ndarray  # (k, d)
    precisions: np.ndarray  # (k, d, d), or (k, d) for diagonal ones.
    penalties: np.ndarray  # (k,): for a wide or a rare cluster. For margins, the least must be 0.

    def costs(self, X: np.ndarray) -> np.ndarray:
        """Squared Mahalanobis distance plus penalty, shape (k, n). The least is the likeliest."""
        return np.concatenate(list(self._blocks_of_costs(X))).T

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cluster, and its margin (b − a) / b for the roots of the two least costs."""
        labels, margins = zip(*map(_two_least, self._blocks_of_costs(X)), strict=True)
        return np.concatenate(labels), np.concatenate(margins)

    def coefficients(self) -> np.ndarray:
        """What multiplies each of a row's `_terms` in its cost, shape (k, terms)."""
        if self.precisions.ndim == 2:
            squares, pulls = self.precisions, self.precisions * self.means
        else:
            i, j = _upper(self.means.shape[1])
            squares = self.precisions[:, i, j] * np.where(i == j, 1, 2)
            pulls = np.einsum("kde,ke->kd", self.precisions, self.means)
        return np.column_stack([np.vecdot(pulls, self.means) + self.penalties, -2 * pulls, squares])

    def _blocks_of_costs(self, X: np.ndarray) -> Iterator[np.ndarray]:
        coefficients, is_diagonal = self.coefficients(), self.precisions.ndim == 2
        for rows in _blocks(len(X), max(coefficients.shape)):
            yield _terms(X[rows], is_diagonal) @ coefficients.T


def _two_least(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    costs, rows = np.maximum(costs, 0), np.arange(len(costs))
    labels = costs.argmin(axis=1).astype(np.int32)
    near = costs[rows, labels]
    costs[rows, labels] = np.inf
    far = costs[rows, costs.argmin(axis=1)]
    return labels, 1 - np.sqrt(np.divide(near, far, np.ones(len(costs)), where=far > 0))


def _blocks(n_rows: int, width: int) -> Iterator[slice]:
    """Stretches of rows that stay in the cache."""
    size = max(_BLOCK_CELLS // width, _LEAST_BLOCK_ROWS)
    return (slice(start, start + size) for start in range(0, n_rows, size))


def _terms(X: np.ndarray, is_diagonal: bool) -> np.ndarray:
    """1, xᵢ, and xᵢ·xⱼ for i ≤ j. A cost is linear in them, and a fit needs only their sums."""
    d = X.shape[1]
    terms = np.empty((1 + d + (d if is_diagonal else d * (d + 1) // 2), len(X)), X.dtype)
    terms[0], terms[1 : 1 + d] = 1, X.T
    columns, at = terms[1 : 1 + d], 1 + d
    if is_diagonal:
        np.square(columns, out=terms[at:])
        return terms.T
    for i in range(d):
        np.multiply(columns[i], columns[i:], out=terms[at : at + d - i])
        at += d - i
    return terms.T


def _sums_by_label(terms: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    sums = np.zeros((k, terms.shape[1]))
    for rows in _blocks(len(terms), k):
        sums += (np.arange(k)[:, None] == labels[rows]).astype(terms.dtype) @ terms[rows]
    return sums


def _estimate(sums: np.ndarray, floor: np.ndarray) -> Gaussians:
    """From each cluster's sums of the `_terms`."""
    d, mass = len(floor), sums[:, :1] + 1e-9
    i, j = (np.arange(d),) * 2 if floor.ndim == 1 else _upper(d)
    means = sums[:, 1 : 1 + d] / mass
    own = sums[:, 1 + d :] / mass - means[:, i] * means[:, j]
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


def describe(X: np.ndarray, labels: np.ndarray, k: int, floor: np.ndarray) -> Gaussians:
    """A Gaussian with a full covariance for each given cluster. X must be centred."""
    ends, upper = np.bincount(labels, minlength=k).cumsum(), _upper(X.shape[1] + 1)
    rows = np.column_stack([np.ones(len(X)), X])[np.argsort(labels, kind="stable")]
    sums = np.array([(own.T @ own)[upper] for own in np.split(rows, ends[:-1])])
    fitted = _estimate(sums, floor)
    return fitted._replace(penalties=fitted.penalties - fitted.penalties.min())


class Mixture:
    """A model of some rows, in which a row's cost in a cluster is linear in its `terms`."""

    terms: np.ndarray  # (n, terms)

    def coefficients(self, sums: np.ndarray) -> np.ndarray:
        """Fit clusters to their sums of the terms. Gives the factors in −2 log likelihood."""
        raise NotImplementedError

    def likeliest(self, labelings: list[np.ndarray], k: int) -> np.ndarray:
        """The labeling whose clusters explain the rows best."""

        def log_likelihood(labels: np.ndarray) -> float:
            blocks = self._expect(_sums_by_label(self.terms, labels, k))
            each = (peaks + np.log(odds.sum(axis=0)) for _, odds, peaks in blocks)
            return sum(float(logs.sum(dtype=np.float64)) for logs in each)

        return max(labelings, key=log_likelihood)

    def refine(self, labels: np.ndarray, k: int) -> np.ndarray:
        """The labels after expectation and maximisation from these."""
        sums, labels = _sums_by_label(self.terms, labels, k), labels.astype(np.intp)
        for _ in range(_MAX_STEPS):
            blocks, sums, n_moved = self._expect(sums), np.zeros_like(sums), 0
            for rows, odds, _ in blocks:
                own = labels[rows]
                moved = np.flatnonzero(odds.take(own * len(own) + np.arange(len(own))) < 1)
                own[moved] = odds[:, moved].argmax(axis=0)  # Over all rows it is the slowest step.
                n_moved += len(moved)
                odds *= 1 / odds.sum(axis=0)
                sums += odds @ self.terms[rows]
            if n_moved < _SETTLED * len(labels):
                break
        return labels

    def _expect(self, sums: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Blocks of rows, with their likelihoods over their highest (k, rows), and its log."""
        factors = (self.coefficients(sums) / -2).astype(self.terms.dtype)
        for rows in _blocks(len(self.terms), len(sums)):
            logs = factors @ self.terms[rows].T
            logs -= (peaks := logs.max(axis=0))
            yield rows, np.exp(np.maximum(logs, _LEAST_LOG, out=logs), out=logs), peaks


class GaussianMixture(Mixture):
    """X must be centred."""

    def __init__(self, X: np.ndarray, floor: np.ndarray) -> None:
        self.terms, self._floor = _terms(X, floor.ndim == 1), floor

    def coefficients(self, sums: np.ndarray) -> np.ndarray:
        return _estimate(sums, self._floor).coefficients()


class LatentClasses(Mixture):
    """A mixture in which a category is a category, and not a number.

    In each cluster a column with two values, such as one level of a category, has a chance of its
    own, and the others have a Gaussian each. X is centred, and `floor` has their least variances.
    """

    def __init__(self, X: np.ndarray, is_flag: np.ndarray, floor: np.ndarray) -> None:
        flags = X[:, is_flag & (np.ptp(X, axis=0) > 0)]
        # A gap holds its column's mean, and so counts for neither value.
        marks = (flags - flags.min(axis=0)) / np.ptp(flags, axis=0)
        self._overall = marks.mean(axis=0, dtype=np.float64)
        self._numbers = GaussianMixture(X[:, ~is_flag], floor[~is_flag])
        self.terms = np.hstack([self._numbers.terms, marks])

    def coefficients(self, sums: np.ndarray) -> np.ndarray:
        width = self._numbers.terms.shape[1]
        of_numbers, of_marks = sums[:, :width], sums[:, width:]
        chances = (of_marks + _PRIOR_ROWS * self._overall) / (sums[:, :1] + _PRIOR_ROWS)
        chances = chances.clip(1e-12, 1 - 1e-12)
        factors = self._numbers.coefficients(of_numbers)
        factors[:, 0] -= 2 * np.log1p(-chances).sum(axis=1)
        return np.hstack([factors, -2 * np.log(chances / (1 - chances))])
