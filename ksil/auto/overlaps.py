"""How two clusterings of the same rows overlap."""

import numpy as np


def common_rows(labels: np.ndarray, others: np.ndarray, k: int = 0) -> np.ndarray:
    """The number of rows in each pair of clusters. It has at least k lines."""
    shape = max(int(labels.max()) + 1, k), int(others.max()) + 1
    pairs = labels.astype(np.int64) * shape[1] + others
    return np.bincount(pairs, minlength=shape[0] * shape[1]).reshape(shape)


def jaccard_indices(common: np.ndarray) -> np.ndarray:
    """For each pair of clusters, the rows in both over the rows in either."""
    either = common.sum(axis=1)[:, None] + common.sum(axis=0) - common
    return common / np.maximum(either, 1)


def adjusted_rand_index(labels: np.ndarray, others: np.ndarray) -> float:
    """As scikit-learn's, whose checks of its input cost ten times the sum."""
    common = common_rows(labels, others).astype(np.float64)
    both, first, second, every = (
        float((counts * (counts - 1)).sum())
        for counts in (common, common.sum(axis=1), common.sum(axis=0), common.sum())
    )
    by_chance = first * second / max(every, 1)
    most = (first + second) / 2 - by_chance
    return (both - by_chance) / most if most > 0 else 1.0
