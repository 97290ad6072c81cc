"""Chooses k by scoring the very clusters that each k would deliver.

The silhouette alone favours two clusters, and modularity alone favours many. Their product is
highest where clusters are both far apart and whole. It is multiplied by the voters' agreement,
which falls where a cut is arbitrary.
"""

from functools import cached_property
from typing import Self

import numpy as np

from ksil.auto.preparation import CLEAR, WEAK
from ksil.auto.stability import STABLE
from ksil.auto.ways import Candidate, Counting, Tried, Way
from ksil.core.points import LocalPoints
from ksil.core.seeding import draw_centers, lloyd
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.neighbour_graph import NEIGHBOURS, modularity, nearest_rows
from ksil.search import (
    CLEAR_LEAD,
    KChoice,
    beside_peaks,
    default_grid,
    few_levels,
    without_clusters,
)

WORKABLE = range(3, 7)  # The cuts to offer where the data is one lump.
_RIVAL = 0.9  # Of the chosen k's score.
_GOOD = 0.5
_MOST_OTHERS = 3
_FEW = 10  # Each k up to this is tried.
_MANY = 35  # A table's search goes beyond this only while its clusters stand apart.
_KEEPS_UP = 0.8  # The search goes on around a k that has this share of the best one's figure.
_LUMP_ROWS, _LUMP_ROWS_PER_CLUSTER, _LUMP_STEPS = 1000, 20, 20


class DeliveredChoice(KChoice):
    """A `KChoice` whose figures are those of the clusters that each k would deliver.

    `scores` is the product of `silhouettes`, `modularities` and `agreements`. `is_clear` is about
    the chosen k.
    """

    modularities: np.ndarray
    agreements: np.ndarray
    largest: int  # Any k above it was tried, but could not be chosen.

    @classmethod
    def of(cls, choice: KChoice, parts: tuple[np.ndarray, np.ndarray], largest: int) -> Self:
        made = cls(*choice)
        made.modularities, made.agreements = parts
        made.largest = largest
        return made

    @property
    def scores(self) -> np.ndarray:
        return scores_of(self.silhouettes, self.modularities, self.agreements)

    @property
    def is_held_down(self) -> bool:
        """Whether a larger k scored higher, but was passed over as the score never peaks."""
        return self.largest < self.candidates[-1]

    @property
    def runners_up(self) -> list[int]:
        """Up to three other k that score within a tenth of the chosen one, the best first."""
        own = self.scores[self.candidates.index(self.k)]
        return [k for k, score in self._others() if score >= _RIVAL * own > 0][:_MOST_OTHERS]

    @property
    def alternatives(self) -> list[int]:
        """Up to three other good k, in rising order.

        The closest rival comes first, and then the levels at which the data parts most cleanly:
        the peaks of the score, and those that only modularity's taste for many clusters hides.
        """
        scores, others = self.scores, self._others()
        is_peak = _is_peak(scores) | _is_peak(self.silhouettes * self.agreements)
        peaks = np.compress(is_peak, self.candidates)
        own = scores[self.candidates.index(self.k)]
        good = [k for k, score in others if score >= _GOOD * own > 0]
        workable = [self.workable] if self.workable else []
        ranked = [*workable, *self.runners_up[:1], *(k for k in good if k in peaks), *good]
        return sorted(list(dict.fromkeys(ranked))[:_MOST_OTHERS])

    @property
    def workable(self) -> int | None:
        """The best cut into three to six, where the data is one lump and has been cut otherwise."""
        if self.is_clear or self.k in WORKABLE:
            return None
        return next((k for k, _ in self._others() if k in WORKABLE), None)

    @property
    def verdict(self) -> str:
        """The choice and its caveats, in a few sentences for a reader."""
        if not self.is_clear:
            words = (
                "The data shows no clear k, and may have no clusters: data that is one lump can be "
                f"cut as well, to within {CLEAR_LEAD}. k = {self.k} is only one way to cut it up."
            )
            if self.workable:
                words += f" For a workable set of segments, take k = {self.workable}."
        elif self.is_held_down:
            words = (
                f"k = {self.k} has the highest score up to {self.largest}. Beyond that it keeps "
                "rising or stays level, as when ever smaller groups of like rows split off."
            )
        else:
            words = f"k = {self.k} has the highest score, and beats data without clusters."
        if self.is_clear and self.k == self.candidates[-1]:
            words += " It is the top of the range, so try a wider one."
        if rivals := self.runners_up:
            words += (
                " Close runners-up, which another seed or a few other rows could put first: "
                f"k = {', '.join(map(str, rivals))}."
            )
        return words

    def _others(self) -> list[tuple[int, float]]:
        """The other k that could have been chosen, with their scores, the best first."""
        pairs = zip(self.candidates, self.scores.tolist(), strict=True)
        others = [(k, score) for k, score in pairs if k != self.k and k <= self.largest]
        return sorted(others, key=lambda pair: -pair[1])


def _is_peak(curve: np.ndarray) -> np.ndarray:
    padded = np.r_[-np.inf, curve, -np.inf]
    return (curve > padded[:-2]) & (curve >= padded[2:])


def scores_of(
    silhouettes: np.ndarray, modularities: np.ndarray, agreements: np.ndarray
) -> np.ndarray:
    """Each factor counts from 0, so that two bad ones do not make a good score."""
    return np.maximum([silhouettes, modularities, agreements], 0).prod(axis=0)


class KSearch:
    """`counting` is given each round's values of k, and yields them as they are tried."""

    def __init__(self, way: Way, counting: Counting) -> None:
        self._way, self._is_embedding, self._counting = way, way.task.is_embedding, counting
        self._tried: dict[int, Tried] = {}
        self._figures: dict[int, tuple[float, float, float]] = {}

    def candidate(self, k: int) -> Candidate:
        """The clusters of the sample at a k that was tried."""
        return self._tried[k].candidate

    def within(self, ks: range) -> DeliveredChoice:
        """Try each of these, and take the best."""
        self._try([k for k in ks if k <= self._way.largest_k])
        best = self._best(self._ks)
        return self._choice(best, self._is_clear(best), self._ks[-1])

    def unbounded(self) -> DeliveredChoice:
        """Try each k to 10, go on while larger ones keep up, and close in on the peaks."""
        X = self._way.views.columns
        n_distinct = len(np.unique(X @ np.random.default_rng(0).random(X.shape[1])))
        grid = sorted(
            {max(min(k, n_distinct, self._way.largest_k), 2) for k in default_grid(len(X))}
        )
        self._try([k for k in grid if k <= _FEW])
        while (further := [k for k in grid if k > self._ks[-1]]) and self._is_worth(further[0]):
            self._try(further[:2])

        largest = self._largest_credible()
        while pending := self._beside_good_peaks(largest):
            self._try(pending)
        best = self._best([k for k in self._ks if k <= largest])
        is_clear = self._is_clear(best)
        # In one lump the score says little, unless the voters all find the same two halves.
        is_reliable = is_clear or (best == 2 and self._tried[2].agreement >= STABLE)
        if not is_reliable and (workable := [k for k in self._ks if k in WORKABLE]):
            best = self._best(workable)
            is_clear = self._is_clear(best)
        return self._choice(best, is_clear, largest)

    @property
    def _ks(self) -> list[int]:
        return sorted(self._tried)

    def _columns(self, ks: list[int]) -> np.ndarray:
        """The silhouettes, modularities and agreements at these k."""
        return np.transpose([self._figures[k] for k in ks])

    def _best(self, ks: list[int]) -> int:
        return ks[int(scores_of(*self._columns(ks)).argmax())]

    def _try(self, ks: list[int]) -> None:
        found = self._way.try_out(ks, self._counting)
        silhouettes = np.nan_to_num(self._way.silhouettes([tried.labels for tried in found]))
        for k, tried, silhouette in zip(ks, found, silhouettes, strict=True):
            self._tried[k] = tried
            self._figures[k] = silhouette, modularity(self._graph, tried.labels), tried.agreement

    @cached_property
    def _graph(self) -> np.ndarray:
        return _graph_of(self._way.views.z_scores)

    def _is_worth(self, k: int) -> bool:
        """Whether to go on to k. Agreement is left out, as it is low on the way to a large k."""
        silhouettes, modularities, _ = self._columns(self._ks)
        separations = silhouettes * modularities
        is_allowed = k <= _MANY or self._is_embedding or silhouettes[-2:].max() > WEAK
        return bool(is_allowed and separations[-2:].max() >= _KEEPS_UP * separations.max())

    def _largest_credible(self) -> int:
        """A table's score may keep up to the end, as ever smaller groups of like rows split off.

        That is no peak, least of all where each mix of a few levels gets its own cluster.
        """
        scores, best, top = scores_of(*self._columns(self._ks)), self._best(self._ks), self._ks[-1]
        if self._is_embedding or top <= _MANY or scores[-1] < _KEEPS_UP * scores.max():
            return top
        if few_levels(self._way.views.columns).mean() > 0.5:
            return _FEW if best > _FEW else top
        return _MANY if best > _MANY and self._figures[best][0] <= CLEAR else top

    def _beside_good_peaks(self, largest: int) -> list[int]:
        ks = [k for k in self._ks if k <= largest]
        scores = scores_of(*self._columns(ks))
        return beside_peaks(ks, np.where(scores >= _KEEPS_UP * scores.max(), scores, -np.inf))

    def _is_clear(self, k: int) -> bool:
        """Whether the clusters at k beat those of one lump, in either of two ways.

        Among many columns all silhouettes are small, and only the graph shows the clusters.
        """
        silhouette, own_modularity, _ = self._figures[k]
        if silhouette - self._references[k] >= CLEAR_LEAD:
            return True
        lumps = self._lumps(len(self._way.rows))
        by_chance = max(modularity(_graph_of(lump), _cut(lump, k)) for lump in lumps)
        return bool(own_modularity - by_chance >= 2 * CLEAR_LEAD)

    @cached_property
    def _references(self) -> dict[int, float]:
        """The silhouette that one lump gets at each k, once all have been tried."""
        ks = self._ks
        n_rows = min(len(self._way.rows), max(_LUMP_ROWS, _LUMP_ROWS_PER_CLUSTER * ks[-1]))
        silhouettes = [
            exact_silhouettes(lump, [_cut(lump, k) for k in ks]).mean(axis=1)
            for lump in self._lumps(n_rows)
        ]
        return dict(zip(ks, np.nan_to_num(silhouettes).max(axis=0), strict=True))

    def _lumps(self, n_rows: int) -> list[np.ndarray]:
        X = self._way.views.z_scores.astype(np.float64)
        spreads = np.sqrt(np.maximum(np.linalg.eigvalsh(X.T @ X / len(X)), 0))
        lumps = without_clusters(spreads / (spreads.max() or 1), n_rows, np.random.RandomState(0))
        return [lump.astype(np.float32) for lump in lumps]

    def _choice(self, k: int, is_clear: bool, largest: int) -> DeliveredChoice:
        silhouettes, modularities, agreements = self._columns(self._ks)
        references = np.array(list(self._references.values()))
        choice = KChoice(k, is_clear, self._ks, silhouettes, references)
        return DeliveredChoice.of(choice, (modularities, agreements), largest)


def _graph_of(X: np.ndarray) -> np.ndarray:
    # Fewer in a tiny table, where every row would be a neighbour of every other.
    return nearest_rows(X, max(min(NEIGHBOURS, len(X) // 4), 1))


def _cut(lump: np.ndarray, k: int) -> np.ndarray:
    """The labels of k-means. Where there are no clusters, a better search gains nothing."""
    points = LocalPoints(lump)
    lloyd(points, draw_centers(points, k, "k-means++", np.random.RandomState(0)), _LUMP_STEPS)
    return points.labels.copy()
