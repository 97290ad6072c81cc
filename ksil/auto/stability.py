"""How well each cluster comes back when the work is done again on half of the rows."""

import numpy as np

from ksil.auto.candidates import Candidate
from ksil.auto.overlaps import common_rows, jaccard_indices

HALVES = 8
STABLE, DOUBTFUL = 0.75, 0.6  # Hennig's thresholds for the mean Jaccard index.


def stability(
    candidate: Candidate, labels: np.ndarray, k: int, seed: int, n_halves: int = HALVES
) -> np.ndarray:
    """Each cluster's mean overlap (Jaccard) with its best match. NaN for too few rows."""
    labels, rng = labels[candidate.rows], np.random.default_rng(seed)
    overlaps = np.full((n_halves, k), np.nan)
    if len(labels) >= 4 * k:
        halves = (np.array_split(rng.permutation(len(labels)), 2) for _ in range(n_halves // 2))
        for i, rows in enumerate(np.sort(half) for pair in halves for half in pair):
            common = common_rows(labels[rows], candidate.refit(rows), k)
            overlaps[i] = np.where(common.any(axis=1), jaccard_indices(common).max(axis=1), np.nan)
    is_known = ~np.isnan(overlaps)
    with np.errstate(invalid="ignore"):
        return np.nansum(overlaps, axis=0) / is_known.sum(axis=0)


def in_a_word(value: float) -> str:
    if np.isnan(value):
        return "not tested"
    shown = round(float(value), 2)  # The word stands beside this figure, and must agree with it.
    return "stable" if shown >= STABLE else "doubtful" if shown >= DOUBTFUL else "unstable"
