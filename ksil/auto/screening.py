"""Finds the columns that would only mislead: copies of another, and those that are noise.

A copy counts one thing twice. A column that is tied to no other, and has no groups of its own,
cannot tell clusters apart, but it can be cut up as well as any.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ksil.auto.sampling import sample_rows
from ksil.preprocessing.scaling import ColumnRole

_SAME = 0.99  # The least correlation of a copy, in its values and in their ranks.
_FALSE_TIES = 0.01  # The chance that a column of noise is kept.
_FEWEST_ROWS, _TESTED_ROWS = 50, 5000  # With fewer, the tests would miss true ties.
_MOST_BINS = 1500  # Among more, a few columns make no difference.
_BINS, _FEW_VALUES = 4, 8
_VALLEY_BINS, _DEEP = (8, 20), 3.5  # The depth is in standard errors.


class Screening(NamedTuple):
    """Columns are known by their places in the matrix."""

    copies: dict[int, int] = {}  # Each with the column that it repeats.
    unrelated: tuple[int, ...] = ()
    is_formless: bool = False  # All the columns are unrelated, so none is set aside.

    @property
    def unused(self) -> list[int]:
        return [*self.copies, *self.unrelated]


def screen(X: np.ndarray, roles: Sequence[ColumnRole]) -> Screening:
    """`roles` has one for each column of X, whose gross values have been tamed."""
    n_bins = sum(role.n_levels or _BINS for role in roles)
    if len(X) < _FEWEST_ROWS or n_bins > _MOST_BINS:
        return Screening()
    some = X[sample_rows(len(X), _TESTED_ROWS)]
    ranks = np.column_stack([_ranks(column) for column in some.T])
    bins = [_bins(some[:, i], ranks[:, i], role) for i, role in enumerate(roles)]
    chances, overlaps = _contingencies(bins)
    by_ranks, n_shared = _correlations(ranks)

    is_category = np.array([role.n_levels > 0 for role in roles])
    is_discrete = is_category | [own.max() < 2 for own in bins]
    is_same = np.minimum(np.abs(by_ranks), np.abs(_correlations(some)[0])) >= _SAME
    is_same = np.where(is_category | is_category[:, None], overlaps >= _SAME, is_same)
    copies = _copies(is_same & (n_shared >= _FEWEST_ROWS), n_shared.diagonal(), roles)

    trends = special.chdtrc(1, by_ranks**2 * np.maximum(n_shared - 1, 0))
    chances = np.minimum(chances, np.where(is_category | is_category[:, None], 1, trends))
    np.fill_diagonal(chances, 1)
    distinct = [i for i in range(len(roles)) if i not in copies]
    is_tied = chances[:, distinct].min(axis=1) < _FALSE_TIES / (2 * max(len(distinct) - 1, 1))
    # Levels that always go together are clusters, whereas one number in two units is one number.
    is_tied[[i for i in copies.values() if is_discrete[i]]] = True
    loose = [i for i in distinct if not is_tied[i] and (is_category[i] or not _has_valley(X[:, i]))]
    if len(loose) == len(distinct):
        return Screening(copies, is_formless=not any(role.is_vector for role in roles))
    return Screening(copies, tuple(i for i in loose if roles[i].may_be_noise))


def _copies(
    is_same: np.ndarray, n_values: np.ndarray, roles: Sequence[ColumnRole]
) -> dict[int, int]:
    """Of like columns, one that the user has weighed stays, or else the one with fewest gaps."""
    copies: dict[int, int] = {}
    kept: list[int] = []
    for i in sorted(range(len(roles)), key=lambda i: (roles[i].may_be_copy, -n_values[i])):
        if roles[i].may_be_copy and (same := [j for j in kept if is_same[i, j]]):
            copies[i] = same[0]
        else:
            kept.append(i)
    return copies


def _ranks(column: np.ndarray) -> np.ndarray:
    """From 0 to 1. Equal values share the middle of their ranks."""
    known = np.sort(column[~np.isnan(column)])
    ranks = np.searchsorted(known, column) + np.searchsorted(known, column, "right")
    return np.where(np.isnan(column), np.nan, ranks / max(2 * len(known), 1))


def _bins(column: np.ndarray, ranks: np.ndarray, role: ColumnRole) -> np.ndarray:
    """Its levels, its few values, or else its quartiles. A gap is −1."""
    is_known = ~np.isnan(column)
    values, places = np.unique(column[is_known], return_inverse=True)
    if not role.n_levels and len(values) > _FEW_VALUES:
        places = np.unique((ranks[is_known] * _BINS).astype(int), return_inverse=True)[1]
    bins = np.full(len(column), -1)
    bins[is_known] = places
    return bins


def _contingencies(bins: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of columns, in the rows that have both: χ²'s p, and a Cramér's V².

    V² is over the larger number of bins, so that it is 1 only if each column tells the other.
    """
    widths = [max(own.max() + 1, 1) for own in bins]
    owners, starts = np.repeat(np.arange(len(bins)), widths), np.cumsum([0, *widths[:-1]])
    marks = np.hstack([own[:, None] == np.arange(n) for own, n in zip(bins, widths, strict=True)])
    counts = (marks.T.astype(np.float32) @ marks.astype(np.float32)).astype(np.float64)
    margins = np.add.reduceat(counts, starts, axis=1)  # (bins, columns)
    totals = np.add.reduceat(margins, starts)
    ratios = counts**2 / np.maximum(margins[:, owners] * margins[:, owners].T, 1)
    phi = np.maximum(np.add.reduceat(np.add.reduceat(ratios, starts), starts, axis=1) - 1, 0)
    free = np.maximum(np.add.reduceat(margins > 0, starts, dtype=int) - 1, 0)
    chances = special.chdtrc(np.maximum(free * free.T, 1), totals * phi)
    return chances, phi / np.maximum(free, free.T).clip(1)


def _correlations(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of columns, in the rows that have both: Pearson's r, and how many those are."""
    has = (~np.isnan(X)).astype(np.float64)
    low, high = np.fmin.reduce(X) / 2, np.fmax.reduce(X) / 2
    unit = np.nan_to_num((X / 2 - low) / np.where(high > low, high - low, 1))
    counts, sums = has.T @ has, unit.T @ has
    spreads = np.maximum(counts * ((unit**2).T @ has) - sums**2, 0)
    products, both = counts * (unit.T @ unit) - sums * sums.T, np.sqrt(spreads * spreads.T)
    return np.divide(products, both, np.zeros_like(both), where=both > 1e-6), counts


def _has_valley(column: np.ndarray) -> bool:
    """Whether its histogram dips between two peaks, by more than chance."""
    values = column[~np.isnan(column)] / 2
    if len(steps := np.diff(np.unique(values))) < 2:
        return False
    # Or whole numbers would leave some bins empty.
    values = values + steps.min() * np.random.default_rng(0).random(len(values))
    unit = (values - values.min()) / np.ptp(values)
    for n_bins in _VALLEY_BINS:
        counts = np.histogram(unit, n_bins)[0]
        peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
        if (peaks - counts > _DEEP * np.sqrt(peaks + counts)).any():
            return True
    return False
