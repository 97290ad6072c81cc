"""An order of a matrix's rows and columns that only their values decide.

Samples and starts are drawn by row number, and ties go to the first. With the rows in this order,
a shuffled table gets the same clusters, and so does one with other units or moved columns.
"""

import numpy as np

_TIE = 1e-11  # Keys are sums of numbers from 0 to 1. Any closer than this differ only by rounding.
_GAP = -0.618  # Stands for a missing value.
_BLOCK_CELLS = 100_000


def row_order(X: np.ndarray) -> np.ndarray:
    """Rows are sorted by a weighted sum, with weights that follow from each column's values.

    Only in a symmetric table, such as one of all combinations, do the columns' places count.
    """
    n_rows, n_columns = X.shape
    low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    half_spans = np.where(high > low, high / 2 - low / 2, np.inf).astype(np.float64)
    size = max(_BLOCK_CELLS // n_columns, 64)
    blocks = [slice(start, start + size) for start in range(0, n_rows, size)]

    def unit(rows: slice) -> np.ndarray:
        values = (X[rows] / 2 - low / 2) / half_spans
        values[np.isnan(values)] = _GAP
        return values

    weights = np.random.default_rng(0).random((2, n_columns))
    ranks = _ranks(sum(unit(rows).sum(axis=0) for rows in blocks) / n_rows)
    if ranks.max() + 1 < n_columns:  # Columns with one mean are told apart by their rows.
        units = map(unit, blocks)
        ranks = _ranks(sum(np.cos(u @ weights[0][ranks]) @ u for u in units) / n_rows)
    both = np.stack([weights[0][ranks], weights[1]], axis=1)
    by_values, by_places = np.concatenate([unit(rows) @ both for rows in blocks]).T
    order = np.argsort(by_values)
    is_new = np.diff(by_values[order], prepend=-np.inf) > _TIE
    return order if is_new.all() else order[np.lexsort((by_places[order], is_new.cumsum()))]


def column_order(X: np.ndarray) -> np.ndarray:
    """For scaled rows that are in `row_order`. It fixes the order of rounding in their sums."""
    weights = np.random.default_rng(0).random(len(X)).astype(X.dtype)
    return np.argsort(np.einsum("n,nd->d", weights, X), kind="stable")


def _ranks(values: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    ranks = np.empty(len(values), int)
    ranks[order] = np.cumsum(np.diff(values[order], prepend=-np.inf) > _TIE) - 1
    return ranks
