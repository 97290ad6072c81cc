"""Clusters from a few rows whose groups are known, with further ones where no example reaches.

Classifiers learn from the examples which columns matter. The other rows then correct them, since
neighbours belong together, and so do the rows of one of the recipe's own clusters.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ksil.auto.partition import Partition
from ksil.auto.sampling import fit_well, n_voting_rows, passes_for, spread_rows
from ksil.auto.sizes import least_rows
from ksil.auto.solution import Solution, largest_first
from ksil.auto.views import VoterViews
from ksil.auto.ways import Candidate
from ksil.errors import DataError
from ksil.metrics import means_of_clusters
from ksil.preprocessing.neighbour_graph import nearest_rows, propagated
from ksil.preprocessing.network import learning_scale
from ksil.preprocessing.steps import fit_steps

_NEIGHBOURS, _ROUNDS, _LONG_ROUNDS = 10, 10, 300
# The shares of the trees among the classifiers, and then of each correction in turn.
_TREES, _GRAPH, _CUTS, _REFIT = 2 / 3, 0.5, 0.3, 0.3
_DOUBT, _FAR = 0.02, 1.3  # What a new group must stay below, and exceed.
_FEWEST_NEW, _NEW_SHARE, _STAND_INS = 5, 0.01, 10
_REPEATS, _REPEATS_IF_MISSED = 5, 50  # Of an example, in what the network learns.
_ATTEMPTS = 2


class _Rows(NamedTuple):
    X: np.ndarray
    groups: np.ndarray  # −1 but for the examples.
    cuts: np.ndarray  # The labels of the recipe's own clusterings, shape (n, cuts).

    def some(self, rows: np.ndarray) -> "_Rows":
        return _Rows(*(array[rows] for array in self))


class _Untaught(NamedTuple):
    """A cluster of some cut that has no example."""

    rows: np.ndarray
    doubt: float  # The chance that the examples missed it, times the share of its links that leave.
    is_far: bool  # From the examples, beside the rows of clusters that have some.


def guided(
    solution: Solution, groups: np.ndarray, k: int | range | str, keeps_clusters: bool = False
) -> Solution:
    """`groups` has each row's, or −1. With `keeps_clusters`, each that has no example stays."""
    ks = _allowed(k, groups.max() + 1)
    examples = solution.order[groups[solution.order] >= 0]
    examples = examples[spread_rows(groups[examples], n_voting_rows(0))]
    places = solution.order[np.isin(solution.order, np.r_[solution.candidate.rows, examples])]
    X = solution.prepared[places]
    others = (each.partition.assign(X)[0] for each in solution.alternatives)
    rows = _Rows(X, groups[places], np.column_stack([solution.labels[places], *others]))
    least = least_rows(solution.settings.min_size, len(groups), 1) / len(groups)
    with passes_for(X):
        graph = _graph(X)
        chances = _chances(rows, graph)
        finder = _Finder(rows, graph, chances.argmax(axis=1))
        rows = _with_new_groups(rows, finder, ks, max(least, _NEW_SHARE), keeps_clusters)
        if rows.groups.max() >= chances.shape[1]:
            chances = _chances(rows, graph)
        found = partition_for(X, chances, np.flatnonzero(groups[places] >= 0))
        partition, labels, margins = largest_first(found, solution.prepared)
    reason = "classifiers learn from the examples, and the other rows correct them"
    caveat = "Each half has only its own examples, and one of each group at least."
    candidate = Candidate("guided", partition, places, partial(_refit, rows), reason, caveat)
    found_anew = replace(solution, partition=partition, labels=labels, margins=margins, sample=X)
    return replace(found_anew, candidate=candidate, choice=None, alternatives=(), is_steered=True)


def partition_for(X: np.ndarray, chances: np.ndarray, examples: np.ndarray) -> Partition:
    """A rule that gives these rows their likeliest groups, and above all the `examples`."""
    count = min(_REPEATS, len(X) // max(len(examples), 1))
    rows = np.r_[: len(X), examples.repeat(count)]
    for _ in range(_ATTEMPTS):
        steps, learnt = fit_steps([{"network": {"chances": chances[rows]}}], X[rows])
        missed = examples[learnt[examples].argmax(axis=1) != chances[examples].argmax(axis=1)]
        if not len(missed):
            break
        rows = np.r_[rows, missed.repeat(min(_REPEATS_IF_MISSED, len(X) // len(missed)))]
    return Partition(steps, np.eye(chances.shape[1]))


def _allowed(k: int | range | str, n_groups: int) -> range:
    ks = range(k, k + 1) if isinstance(k, int) else k if isinstance(k, range) else range(2**31)
    if ks[-1] < max(n_groups, 2):
        raise DataError(
            f"The examples name {n_groups} group(s), so k must be at least {max(n_groups, 2)}."
        )
    return range(max(ks[0], n_groups, 2), ks[-1] + 1)


def _graph(X: np.ndarray) -> np.ndarray:
    return nearest_rows(VoterViews(X).z_scores, max(min(_NEIGHBOURS, len(X) // 4), 1))


def _chances(rows: _Rows, graph: np.ndarray) -> np.ndarray:
    """Of each group, for each row."""
    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.linear_model import LogisticRegression

    X, groups, cuts = rows
    is_known, k = groups >= 0, groups.max() + 1
    if k == 1:
        return np.ones((len(X), 1))
    known, certain = (X[is_known], groups[is_known]), np.eye(k)[groups[is_known]]

    def mixed(chances: np.ndarray, other: np.ndarray, share: float | np.ndarray) -> np.ndarray:
        chances = (1 - share) * chances + share * other
        chances[is_known] = certain
        return chances

    line = LogisticRegression(max_iter=1000, class_weight="balanced").fit(*known)
    trees = ExtraTreesClassifier(random_state=0, class_weight="balanced").fit(*known)
    chances = mixed(line.predict_proba(X), trees.predict_proba(X), _TREES)
    chances = propagated(chances, graph, is_known, _GRAPH, _ROUNDS)
    cells = (np.unique(cut, return_inverse=True)[1] for cut in cuts.T)
    by_cuts = np.mean([means_of_clusters(chances, own)[own] for own in cells], axis=0)
    chances = mixed(chances, by_cuts, _CUTS)
    X = X / learning_scale(X)
    line = LogisticRegression(max_iter=1000, tol=1e-3).fit(X, chances.argmax(axis=1))
    chances = mixed(chances, line.predict_proba(X), _REFIT)
    # Where a gap of any shape leaves only one group's examples in reach, the graph alone decides.
    reached = propagated(chances, graph, is_known, 1, _LONG_ROUNDS)
    return mixed(chances, reached, reached.max(axis=1, keepdims=True) ** 4)


def _with_new_groups(
    rows: _Rows, finder: "_Finder", ks: range, least: float, keeps_clusters: bool
) -> _Rows:
    """A few rows of each new group stand in as its examples."""
    groups, is_taken = rows.groups.copy(), np.zeros(len(rows.X), bool)
    untaught = finder.untaught

    def add(found: _Untaught) -> None:
        if not is_taken[found.rows].any() and groups.max() + 1 < ks[-1]:
            is_taken[found.rows] = True
            some = np.linspace(0, len(found.rows) - 1, _STAND_INS).round().astype(int)
            groups[found.rows[some]] = groups.max() + 1

    own, *others = (sorted(untaught(cut), key=lambda each: each.doubt) for cut in rows.cuts.T)
    others_by_size = sorted((each for cut in others for each in cut), key=lambda e: -len(e.rows))
    for found in own + others_by_size:
        is_large = len(found.rows) >= max(_FEWEST_NEW, least * len(groups))
        if keeps_clusters or (is_large and found.is_far and found.doubt < _DOUBT):
            add(found)
    # Where k asks for more, ever finer cuts give the least doubtful.
    count, X = ks[0], finder.z_scores
    while groups.max() + 1 < ks[0]:
        cut = fit_well(X, min(count, len(X)), random_state=0).labels
        for found in sorted(own + list(untaught(cut)), key=lambda each: each.doubt):
            if groups.max() + 1 < ks[0]:
                add(found)
        if count >= len(X) and groups.max() + 1 < ks[0]:
            raise DataError(f"Too few rows differ from the examples to make {ks[0]} clusters.")
        count += count // 2
    return rows._replace(groups=groups)


class _Finder:
    def __init__(self, rows: _Rows, graph: np.ndarray, labels: np.ndarray) -> None:
        self._is_known, self._graph, self._labels = rows.groups >= 0, graph, labels
        self._counts = np.bincount(rows.groups[self._is_known])
        self.z_scores = VoterViews(rows.X).z_scores
        self._distances = KDTree(self.z_scores[self._is_known]).query(self.z_scores)[0]

    def untaught(self, cut: np.ndarray) -> Iterator[_Untaught]:
        is_taught = np.isin(cut, cut[self._is_known])
        others = self._distances[is_taught & ~self._is_known]
        usual = np.median(others) if len(others) else 0
        # A cut that parts the known groups is finer than the user's, and leaves cells empty.
        fineness = max(len(np.unique(cut[self._is_known])) / len(self._counts), 1)
        for cluster in np.unique(cut[~is_taught]):
            is_inside = cut == cluster
            shares = np.bincount(self._labels, is_inside) / np.bincount(self._labels)
            missed = np.prod((1 - shares) ** self._counts)
            leaving = 1 - is_inside[self._graph[is_inside]].mean()
            is_far = bool(np.median(self._distances[is_inside]) > _FAR * usual)
            doubt = float(missed * leaving * fineness**2)
            yield _Untaught(np.flatnonzero(is_inside), doubt, is_far)


def _refit(rows: _Rows, half: np.ndarray) -> np.ndarray:
    groups, firsts = np.unique(rows.groups, return_index=True)
    lacking = firsts[(groups >= 0) & ~np.isin(groups, rows.groups[half])]
    rows = rows.some(np.r_[half, lacking])
    return _chances(rows, _graph(rows.X)).argmax(axis=1)[: len(half)]
