"""The other good ways to cut the data, and how their clusters lie in the delivered ones."""

from typing import NamedTuple

import numpy as np

from ksil.auto.solution import Solution, largest_first
from ksil.auto.stability import common_rows, stability
from ksil.auto.ways import Candidate

_HALVES = 4
_MOST_NAMED = 6


class Alternative(NamedTuple):
    k: int
    sizes: list[int]
    stability: float  # The mean over its clusters.
    nesting: str  # What it does to the delivered clusters.
    nested: float  # The share of the rows for which that is true.


def describe_alternative(candidate: Candidate, solution: Solution) -> Alternative:
    _, labels, _ = largest_first(candidate.partition, solution.prepared)
    sizes = np.bincount(labels)
    seed = solution.settings.seed
    each = stability(labels[candidate.rows], candidate.refit, len(sizes), seed, _HALVES)
    mean = np.nan if np.isnan(each).all() else float(np.nanmean(each))
    return Alternative(candidate.k, sizes.tolist(), mean, *nesting(solution.labels, labels))


def nesting(delivered: np.ndarray, other: np.ndarray) -> tuple[str, float]:
    """Each cluster of the finer cut belongs to the coarser one's that has most of its rows."""
    common = common_rows(delivered, other)
    if common.shape[1] < common.shape[0]:
        homes = common.argmax(axis=1)
        groups = (np.flatnonzero(homes == home) for home in dict.fromkeys(homes.tolist()))
        verb, share = "joins", common.max(axis=1).sum() / common.sum()
        changes = ["+".join(map(str, group)) for group in groups if len(group) > 1]
    else:
        n_parts = np.bincount(common.argmax(axis=0))
        verb, share = "splits", common.max(axis=0).sum() / common.sum()
        changes = [f"{cluster} in {count}" for cluster, count in enumerate(n_parts) if count > 1]
    more = f" and {len(changes) - _MOST_NAMED} more" if len(changes) > _MOST_NAMED else ""
    words = f"{verb} {', '.join(changes[:_MOST_NAMED])}{more}" if changes else "moves some rows"
    return words, float(share)
