"""Chooses k by scoring the very clusters that each k would deliver.

The silhouette alone favours two clusters, and modularity alone favours many. Their product is
highest where clusters are both far apart and whole. It is multiplied by the voters' agreement,
which falls where a cut is arbitrary.
"""

from functools import cached_property
from typing import Self

import numpy as np

from ksil.auto.preparation import STRONG, WEAK
from ksil.auto.sampling import passes_for
from ksil.auto.views import VoterViews
from ksil.auto.ways import Candidate, Counting, Tried, Way
from ksil.core.points import LocalPoints
from ksil.core.seeding import draw_centers, lloyd
from ksil.kernels.cores import side_by_side
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.neighbour_graph import NEIGHBOURS, modularity, nearest_rows
from ksil.search import (
    CLEAR_LEAD,
    FEW,
    KChoice,
    default_grid,
    few_levels,
    keeping_up,
    walk,
    without_clusters,
)

WORKABLE = range(3, 7)  # The cuts to offer where the data is one lump.
_RIVAL = 0.9  # Of the chosen k's score.
_GOOD = 0.5
_MOST_OTHERS = 3
_SAME = 1e-6  # Of the range. Rows that are closer differ only by rounding.
_MANY = 35  # A table's search goes beyond this only while its clusters stand apart.
_LUMP_ROWS, _LUMP_ROWS_PER_CLUSTER, _LUMP_STEPS, _LUMP_GAIN = 1000, 20, 20, 0.001


class DeliveredChoice(KChoice):
    """A `KChoice` whose figures are those of the clusters that each k would deliver.

    `scores` is the product of `silhouettes`, `modularities` and `agreements`. `is_clear` is about
    the chosen k.
    """

    modularities: np.ndarray
    agreements: np.ndarray
    largest: int  # That could have been chosen.
    lumps: list[np.ndarray]  # Data without clusters.
    n_further = 0  # Clusters in each k that were not searched for.

    def counting(self, n_further: int) -> Self:
        """With so many further clusters in each k."""
        ks = [k + n_further for k in self.candidates]
        made = self._replace(k=self.k + n_further, candidates=ks)
        vars(made).update(vars(self), largest=self.largest + n_further, n_further=n_further)
        return made

    @cached_property
    def references(self) -> np.ndarray:  # type: ignore[override]
        """The choice needs only that of its own k, so the others wait until they are shown."""
        with passes_for(self.lumps[0]):
            return _lump_silhouettes(self.lumps, [k - self.n_further for k in self.candidates])

    @property
    def scores(self) -> np.ndarray:
        return scores_of(self.silhouettes, self.modularities, self.agreements)

    @property
    def is_held_down(self) -> bool:
        """Whether a larger k scored higher, but was passed over as the score only creeps up."""
        own = self.candidates.index(self.k)
        return bool(self.scores.argmax() > own and not self._is_strong)

    @property
    def _is_strong(self) -> bool:
        own = self.silhouettes[self.candidates.index(self.k)]
        return bool(own > STRONG and own == self.silhouettes.max())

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
        elif self.is_held_down:
            words = (
                f"k = {self.k} has the highest score among few clusters. More score higher, but "
                "only as ever smaller groups of like rows split off."
            )
        elif self.candidates[self.scores.argmax()] != self.k:
            words = f"k = {self.k} has the highest silhouette, and its clusters lie far apart."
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
        largest = FEW if self.is_held_down else self.largest
        others = [(k, score) for k, score in pairs if k != self.k and k <= largest]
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
        self._clarity: dict[int, bool] = {}

    def candidate(self, k: int) -> Candidate:
        """The clusters of the sample at a k that was tried."""
        return self._tried[k].candidate

    def within(self, ks: list[int]) -> DeliveredChoice:
        """Try each of these, and take the best."""
        self._try([k for k in ks if k <= self._way.largest_k])
        return self._choice(self._best(self._ks), self._ks[-1])

    def unbounded(self) -> DeliveredChoice:
        """Try each k to 10, go on while larger ones keep up, and close in on the peaks."""
        grid = default_grid(len(self._way.rows))
        largest = min(self._n_distinct, self._way.largest_k)
        walk(sorted({max(min(k, largest), 2) for k in grid}), self._try, self._is_worth)
        largest = FEW if self._creeps_up else self._ks[-1]
        best = self._best([k for k in self._ks if k <= largest])
        # Where there are no clusters, too, the score often rises with k.
        if best > WORKABLE[-1] and not self._is_clear(best):
            best = self._best([k for k in self._ks if k <= WORKABLE[-1]])
        return self._choice(best, largest)

    @property
    def _creeps_up(self) -> bool:
        """Whether the score keeps up to the end, as when each mix of a few levels is a cluster."""
        is_at_end = self._ks[-1] >= min(_MANY + 1, self._n_distinct)
        keeps_up = keeping_up(scores_of(*self._columns(self._ks)))[-1]
        return bool(is_at_end and keeps_up and few_levels(self._way.views.columns).any())

    @cached_property
    def _n_distinct(self) -> int:
        X = self._way.views.columns
        keys = np.sort(X @ np.random.default_rng(0).random(X.shape[1]))
        return 1 + int((np.diff(keys) > _SAME * np.ptp(keys)).sum())

    @property
    def _ks(self) -> list[int]:
        return sorted(self._tried)

    def _columns(self, ks: list[int]) -> np.ndarray:
        """The silhouettes, modularities and agreements at these k."""
        return np.transpose([self._figures[k] for k in ks])

    def _best(self, ks: list[int]) -> int:
        """Modularity gains by halving a whole cluster, so it may not overrule a strong cut."""
        silhouettes, *_ = figures = self._columns(ks)
        scores = scores_of(*figures)
        is_strong = (silhouettes > STRONG) & keeping_up(scores)
        return ks[int((silhouettes * is_strong if is_strong.any() else scores).argmax())]

    def _try(self, ks: list[int]) -> np.ndarray:
        found = self._way.try_out(ks, self._counting)
        silhouettes = np.nan_to_num(self._way.silhouettes([tried.labels for tried in found]))
        for k, tried, silhouette in zip(ks, found, silhouettes, strict=True):
            self._tried[k] = tried
            self._figures[k] = silhouette, modularity(self._graph, tried.labels), tried.agreement
        return scores_of(*self._columns(ks))

    @cached_property
    def _graph(self) -> np.ndarray:
        return _graph_of(self._way.views.z_scores)

    def _is_worth(self, k: int) -> bool:
        """Whether to try k. Agreement is left out, as it is low on the way to a large k."""
        if k < self._ks[-1]:
            return not self._creeps_up
        silhouettes, modularities, _ = self._columns(self._ks)
        is_allowed = k <= _MANY or self._is_embedding or silhouettes[-2:].max() > WEAK
        return bool(is_allowed and keeping_up(silhouettes * modularities)[-2:].any())

    def _is_clear(self, k: int) -> bool:
        if k not in self._clarity:
            self._clarity[k] = self._beats_lumps(k)
        return self._clarity[k]

    def _beats_lumps(self, k: int) -> bool:
        """Whether the clusters at k beat those of one lump, in either of two ways.

        Among many columns all silhouettes are small, and only the graph shows the clusters.
        """
        silhouette, own_modularity, _ = self._figures[k]
        if silhouette - _lump_silhouettes(self._scored_lumps, [k])[0] >= CLEAR_LEAD:
            return True
        by_chance = max(modularity(graph, _cut(lump, k)) for lump, graph in self._graphed_lumps)
        return bool(own_modularity - by_chance >= 2 * CLEAR_LEAD)

    @cached_property
    def _graphed_lumps(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(lump, _graph_of(lump)) for lump in self._lumps(len(self._way.rows))]

    @cached_property
    def _scored_lumps(self) -> list[np.ndarray]:
        """Their size is known once each k has been tried."""
        n_rows = max(_LUMP_ROWS, _LUMP_ROWS_PER_CLUSTER * self._ks[-1])
        return self._lumps(min(len(self._way.rows), n_rows))

    def _lumps(self, n_rows: int) -> list[np.ndarray]:
        """A Gaussian and a box; and if some columns have few values, one with those shuffled."""
        views, rng = self._way.views, np.random.RandomState(0)
        spreads = _spreads(views.z_scores)
        lumps = without_clusters(spreads, n_rows, rng)
        X, sources = self._way.task.prepared[self._way.rows], self._way.task.sources
        if sources is not None and (is_discrete := few_levels(X)).any():
            measures = X[:, ~is_discrete]
            measures = VoterViews(measures).z_scores if measures.size else measures
            lump = [without_clusters(_spreads(measures), n_rows, rng)[0]]
            # In an order that only their values decide, as the draws follow it.
            for source in dict.fromkeys(sources[i] for i in views.order if is_discrete[i]):
                levels = X[:, is_discrete & (sources == source)]
                lump.append(levels[rng.permutation(len(X))[:n_rows]])
            lumps.append(VoterViews(np.hstack(lump)).z_scores)
        return [(lump / (spreads.max() or 1)).astype(np.float32) for lump in lumps]

    def _choice(self, k: int, largest: int) -> DeliveredChoice:
        silhouettes, modularities, agreements = self._columns(self._ks)
        choice = DeliveredChoice(k, self._is_clear(k), self._ks, silhouettes, np.empty(0))
        choice.modularities, choice.agreements = modularities, agreements
        choice.largest, choice.lumps = largest, self._scored_lumps
        return choice


def _lump_silhouettes(lumps: list[np.ndarray], ks: list[int]) -> np.ndarray:
    """The best that one of the lumps gets at each k."""
    silhouettes = side_by_side(
        lambda lump: exact_silhouettes(lump, [_cut(lump, k) for k in ks]).mean(axis=1), lumps
    )
    return np.nan_to_num(silhouettes).max(axis=0)


def _spreads(X: np.ndarray) -> np.ndarray:
    """The standard deviations of centred rows along their principal axes."""
    X = X.astype(np.float64)
    return np.sqrt(np.maximum(np.linalg.eigvalsh(X.T @ X / len(X)), 0))


def _graph_of(X: np.ndarray) -> np.ndarray:
    # Fewer in a tiny table, where every row would be a neighbour of every other.
    return nearest_rows(X, max(min(NEIGHBOURS, len(X) // 4), 1))


def _cut(lump: np.ndarray, k: int) -> np.ndarray:
    """The labels of k-means. Where there are no clusters, a better search gains nothing."""
    points = LocalPoints(lump)
    start = draw_centers(points, k, "k-means++", np.random.RandomState(0))
    lloyd(points, start, _LUMP_STEPS, _LUMP_GAIN)
    return points.labels.copy()
