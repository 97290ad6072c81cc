"""Merges and splits the clusters of a solution. The other clusters keep their rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ksil.auto.bulk import Settings
from ksil.auto.partition import Edit, Renumbering, Split
from ksil.auto.preparation import Preparation
from ksil.auto.solution import Solution, solve
from ksil.auto.stability import Refit, common_rows, jaccard_indices
from ksil.errors import DataError

Cut = Callable[[np.ndarray, int], Solution]


def merged(solution: Solution, clusters: Sequence[int]) -> tuple[Solution, np.ndarray]:
    """Also gives each old cluster's new number.

    The merged one takes the lowest of its numbers, and the last clusters fill the places left.
    """
    numbers = np.arange(solution.labels.max() + 1)
    first, *freed = sorted(clusters)
    numbers[freed], count = first, len(numbers) - len(freed)
    last = [number for number in range(count, len(numbers)) if number not in freed]
    numbers[last] = [number for number in freed if number < count]
    is_inside = np.isin(solution.labels[solution.candidate.rows], clusters)
    refit = partial(_refit_merged, solution.candidate.refit, is_inside)
    return _edited(solution, Renumbering(numbers), refit), numbers


def split(solution: Solution, cluster: int, k: int, least: int) -> Solution:
    """The cluster's prepared rows are clustered anew. Parts get `least` rows if they can."""
    X = solution.prepared[np.flatnonzero(solution.labels == cluster)]
    if len(X) < k:
        raise DataError(f"Cluster {cluster} has {len(X)} row(s), too few for {k} parts.")
    cut = partial(_cut, Preparation(is_embedding=solution.is_embedding), solution.settings.seed)
    try:
        parts = cut(X, k, least).partition
    except DataError:
        parts = cut(X, k).partition
    if len(parts.centers) < k:
        raise DataError(f"Too few of the rows of cluster {cluster} differ to make {k} parts.")
    rows, before = solution.candidate.rows, solution.candidate.refit
    sample = solution.prepared[rows], solution.labels[rows] == cluster
    return _edited(solution, Split(cluster, parts), partial(_refit_split, before, cut, k, *sample))


def _cut(preparation: Preparation, seed: int, X: np.ndarray, k: int, least: int = 0) -> Solution:
    return solve(X, preparation, k, Settings(seed=seed, min_size=least))


def _edited(solution: Solution, edit: Edit, refit: Refit) -> Solution:
    """A test of stability makes the same edit to each half's clusters."""
    edited = solution.under(solution.partition.then(edit))
    candidate = solution.candidate._replace(refit=refit)
    return replace(edited, candidate=candidate, choice=None, is_steered=True)


def _refit_merged(refit: Refit, is_inside: np.ndarray, rows: np.ndarray) -> np.ndarray:
    labels = refit(rows)
    is_joined = 2 * np.bincount(labels, is_inside[rows]) > np.bincount(labels)
    return np.where(is_joined[labels], is_joined.argmax(), labels)


def _refit_split(
    refit: Refit, cut: Cut, k: int, X: np.ndarray, is_inside: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    labels = refit(rows).copy()
    overlaps = jaccard_indices(common_rows(is_inside[rows].astype(int), labels, 2))
    if len(own := np.flatnonzero(labels == overlaps[1].argmax())) >= k:
        labels[own] = labels.max() + 1 + cut(X[rows[own]], k).labels
    return labels
