"""Clusters of at least a given size.

A cluster that is too small is usually a few odd rows. So the rows are cut into more clusters, and
the smallest are dissolved. Where that fails, the small ones' borders are pushed outward.
"""

import math
from collections.abc import Callable

import numpy as np

from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.auto.ways import Candidate, Counting, Tried, Way
from ksil.errors import DataError
from ksil.metrics import means_of_clusters
from ksil.preprocessing.steps import apply_steps

_REASON = "k-means, with the small clusters' borders moved outward to meet min_size"
_MOST_EXTRA, _ROUNDS, _SWEEPS = 4, 5, 1000
_LOWER_AIMS = (0.95, 0.9, 0.8, 0.6, 0.4, 0.2, 0.1)


def least_rows(min_size: float, n_rows: int, k: int | range | str) -> int:
    """A share or a count as a count, which the fewest clusters asked for must be able to have."""
    least = math.ceil(min_size * n_rows - 1e-9) if min_size < 1 else int(min_size)
    fewest = k if isinstance(k, int) else k[0] if isinstance(k, range) else 2
    if least * fewest > n_rows:
        fewer = f", or k at most {n_rows // least}" if 2 * least <= n_rows else ""
        raise DataError(
            f"{n_rows:,} rows cannot make {fewest} clusters of at least {least:,}. "
            f"min_size can be at most {n_rows // fewest:,} rows{fewer}."
        )
    return least


class Sized(Way):
    """Another way's clusters, each with at least a share of the rows."""

    def __init__(self, way: Way, share: float) -> None:
        super().__init__(way.task)
        self._way, self._share, self.views = way, share, way.views
        self.largest_k = min(way.largest_k, int(1 / share + 1e-9))

    def at(self, k: int) -> Candidate:
        return self._dissolving(self._way.at(k), self._way.at, self.task.prepared)

    def try_out(self, ks: list[int], counting: Counting) -> list[Tried]:
        def at(k: int) -> Candidate:
            return self._way.try_out([k], lambda ks: ks)[0].candidate

        sample, sized = self.task.prepared[self.rows], []
        for tried in self._way.try_out(ks, counting):
            found = self._dissolving(tried.candidate, at, sample)
            found = _grown(found, sample, int(self._share * len(sample))) or found
            sized.append(Tried(found, found.partition.assign(sample)[0], tried.agreement))
        return sized

    def _dissolving(
        self, found: Candidate, at: Callable[[int], Candidate], X: np.ndarray
    ) -> Candidate:
        k, least = found.k, self._share * len(X) - 1e-9
        if _sizes(found, X).min() >= least:
            return found
        for more in map(at, range(k + 1, min(k + _MOST_EXTRA, len(self.rows) // 2) + 1)):
            if not more.has_distances:
                continue
            while more.k > k:
                others = np.delete(np.arange(more.k), _sizes(more, X).argmin())
                more = more._replace(partition=more.partition.reordered(others))
            if _sizes(more, X).min() >= least:
                return more
        return found


def at_least(found: Candidate, prepared: np.ndarray, least: int) -> Candidate:
    """These clusters, grown to `least` rows where they have fewer."""
    if grown := _grown(found, prepared, least):
        return grown
    smallest = int(_sizes(found, prepared).min())
    aims = (int(share * least) for share in _LOWER_AIMS)
    possible = next((n for n in aims if n > smallest and _grown(found, prepared, n)), smallest)
    cure = f"min_size={possible} can be met, or else" if possible else "Ask for"
    raise DataError(
        f"Too many rows are alike to make {found.k} clusters of at least {least:,}. "
        f"{cure} fewer clusters."
    )


def _sizes(found: Candidate, X: np.ndarray) -> np.ndarray:
    return np.bincount(found.partition.assign(X)[0], minlength=found.k)


def _grown(found: Candidate, prepared: np.ndarray, least: int) -> Candidate | None:
    """k-means in which a small cluster's distances are discounted until it is large enough."""
    labels, k = found.partition.assign(prepared)[0], found.k
    if (sizes := np.bincount(labels, minlength=k)).min() >= least:
        return found
    if not sizes.all():
        return None
    steps = found.partition.steps if found.has_distances and not found.partition.shapes else []
    X, grown = apply_steps(steps, prepared).astype(np.float64), None
    for _ in range(_ROUNDS):
        means = means_of_clusters(X, labels)
        spread = np.mean((X - means[labels]) ** 2) or 1.0
        shapes = Gaussians(means, np.full(means.shape, 1 / spread), np.zeros(k))
        if (discounts := _discounts(shapes.costs(X), least)) is None:
            break
        shapes = shapes._replace(penalties=discounts.max() - discounts)
        labels = shapes.assign(X)[0]
        if np.bincount(labels, minlength=k).min() < least:
            break
        grown = found._replace(
            name="sized",
            partition=Partition(steps, means, shapes),
            reason=_REASON,
            has_distances=True,
        )
    return grown


def _discounts(costs: np.ndarray, least: int) -> np.ndarray | None:
    """An auction: the smallest cluster bids just enough to win the rows that it lacks."""
    discounts, labels, lowest = np.zeros(len(costs)), costs.argmin(axis=0), costs.min(axis=0)
    for _ in range(_SWEEPS * len(costs)):
        sizes = np.bincount(labels, minlength=len(costs))
        if sizes[cluster := sizes.argmin()] >= least:
            return discounts
        prices = costs[cluster] - discounts[cluster] - lowest
        last = np.partition(prices, least - 1)[least - 1]
        if not len(dearer := prices[prices > last + 1e-7]):
            return None
        discounts[cluster] += (last + dearer.min()) / 2
        is_won = prices <= last + 1e-7
        labels[is_won], lowest[is_won] = cluster, costs[cluster, is_won] - discounts[cluster]
    return None
