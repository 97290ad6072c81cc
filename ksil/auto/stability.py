"""How well each cluster comes back when the work is done again on half of the rows."""

import numpy as np

from ksil.auto.candidates import Candidate

HALVES = 8
STABLE, DOUBTFUL = 0.75, 0.6  # Hennig's thresholds for the mean Jaccard index.


def stability(candidate: Candidate, labels: np.ndarray, k: int, seed: int) -> np.ndarray:
    """Each cluster's mean overlap (Jaccard) with its best match. NaN for too few rows."""
    labels, rng = labels[candidate.rows], np.random.default_rng(seed)
    overlaps = np.full((HALVES, k), np.nan)
    if len(labels) >= 4 * k:
        halves = (np.array_split(rng.permutation(len(labels)), 2) for _ in range(HALVES // 2))
        for i, rows in enumerate(np.sort(half) for pair in halves for half in pair):
            overlaps[i] = _overlaps(labels[rows], candidate.refit(rows), k)
    is_known = ~np.isnan(overlaps)
    with np.errstate(invalid="ignore"):
        return np.nansum(overlaps, axis=0) / is_known.sum(axis=0)


def _overlaps(labels: np.ndarray, again: np.ndarray, k: int) -> np.ndarray:
    common = np.zeros((k, again.max() + 1))
    np.add.at(common, (labels, again), 1)
    sizes = common.sum(axis=1)
    either = sizes[:, None] + common.sum(axis=0) - common
    return np.where(sizes > 0, (common / np.maximum(either, 1)).max(axis=1), np.nan)


def in_a_word(value: float) -> str:
    if np.isnan(value):
        return "not tested"
    return "stable" if value >= STABLE else "doubtful" if value >= DOUBTFUL else "unstable"
