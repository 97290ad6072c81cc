"""Rows in groups, and the statistics by which a column is described in each."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Groups(NamedTuple):
    """A statistic passes over gaps. It has an entry for each of k groups, and then the whole's."""

    labels: np.ndarray
    k: int
    weights: np.ndarray | None = None

    @property
    def shares(self) -> np.ndarray:
        """Each group's share of all the rows, without an entry for the whole."""
        totals = np.bincount(self.labels, self.weights, self.k)
        return totals / (totals.sum() or 1)

    def means(self, values: np.ndarray) -> np.ndarray:
        weights = ~np.isnan(values) * (1.0 if self.weights is None else self.weights)
        sums, totals = (
            np.bincount(self.labels, each, self.k)
            for each in (weights * np.nan_to_num(values), weights)
        )
        with np.errstate(invalid="ignore"):
            return np.r_[sums, sums.sum()] / np.r_[totals, totals.sum()]

    def medians(self, values: np.ndarray) -> np.ndarray:
        if self.weights is None:
            series = pd.Series(values)
            return np.r_[
                series.groupby(self.labels).median().reindex(range(self.k)), series.median()
            ]
        rows = np.flatnonzero(~np.isnan(values) & (self.weights > 0))
        rows = rows[np.argsort(values[rows])]
        parts = [*(rows[self.labels[rows] == group] for group in range(self.k)), rows]
        return np.array([_middle(values[own], self.weights[own]) for own in parts])

    def code_shares(self, codes: np.ndarray, n_codes: int) -> np.ndarray:
        """The share of each code, shape (k + 1, n_codes)."""
        rows = ~np.isnan(codes)
        cells = self.labels[rows].astype(np.intp) * n_codes + codes[rows].astype(np.intp)
        weights = None if self.weights is None else self.weights[rows]
        counts = np.bincount(cells, weights, self.k * n_codes).reshape(self.k, n_codes)
        counts = np.vstack([counts, counts.sum(axis=0)])
        totals = counts.sum(axis=1, keepdims=True)
        return counts / np.where(totals > 0, totals, 1)


def _middle(ordered: np.ndarray, weights: np.ndarray) -> float:
    """With whole weights, it is the median of the repeated values."""
    if not len(ordered):
        return np.nan
    ends = np.cumsum(weights)
    return float(ordered[np.searchsorted(ends, ends[-1] / 2 * (1 + np.r_[-1e-12, 1e-12]))].mean())
