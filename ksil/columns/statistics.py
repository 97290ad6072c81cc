"""A column's values, summed up for each cluster and for the whole table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def by_cluster(values: np.ndarray, statistic: str, labels: np.ndarray, k: int) -> np.ndarray:
    """A statistic such as "median", shape (k + 1,). The last is that of the whole."""
    series = pd.Series(values)
    return np.r_[series.groupby(labels).agg(statistic).reindex(range(k)), series.agg(statistic)]


def shares_of(codes: np.ndarray, n_codes: int, labels: np.ndarray, k: int) -> np.ndarray:
    """The share of rows with each code, shape (k + 1, n_codes). The last is that of the whole."""
    cells = labels.astype(np.intp) * n_codes + codes.astype(np.intp)
    counts = np.bincount(cells, minlength=k * n_codes).reshape(k, n_codes)
    counts = np.vstack([counts, counts.sum(axis=0)])
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def figure(value: float) -> str:
    """A number with as many digits as a reader can use."""
    if np.isnan(value):
        return "–"
    if 1000 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.3g}" if abs(value) < 10 else f"{value:.4g}"


def first_rows(values: np.ndarray) -> np.ndarray:
    """Enough values to tell what a column is like, without a pass over a long one."""
    return values[:1000]


def extremes(values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The lowest and highest of the first rows, which settle most questions; then those of all."""
    for part in (first_rows(values), values):
        yield np.fmin.reduce(part), np.fmax.reduce(part)
