"""Initial centres: drawn from the rows, or searched for with plain k-means iterations."""

import heapq
import math
from bisect import bisect
from itertools import accumulate
from typing import Any

import numpy as np

from ksil.core.points import ClusterTotals, HeldPoints, Points, cluster_means
from ksil.core.validation import on_host
from ksil.kernels.cores import side_by_side
from ksil.kernels.schedule import Course

_SAMPLE_ROWS = 2048
_SAMPLE_ROWS_PER_CLUSTER = 40
_FIRST_MOVES, _FIRST_SHARE_MOVED, _LAST_SHARE_MOVED = 3, 0.15, 0.01
_WORTHWHILE_GAIN = 0.001
# Lloyd's steps and least gain. Both are loose: the fit that follows does the polishing.
_WITH_EXTRA_CENTERS, _WITHOUT = (4, 0.01), (8, 0.003)
_GROUP_STEPS, _SEEDING_ROWS_PER_CLUSTER, _SPARE_SHARE = 4, 8, 0.25
_JOINT_STEPS, _JOINT_ROWS_PER_CLUSTER = 4, 128
_LEAST_GROUPED = 32  # With fewer centres, one group is quick enough.


def is_drawn(init: Any) -> bool:
    """Whether each start differs from the last, unlike given centres."""
    return isinstance(init, str) or callable(init)


def initial_centers(
    points: HeldPoints, n_clusters: int, init: Any, rng: np.random.RandomState, min_size: int = 3
) -> np.ndarray:
    """The centres that `KSil`'s `init` asks for, in float64."""
    if not is_drawn(init):
        return _checked(init, n_clusters, points.shape[1])
    if callable(init):
        return _checked(init(points.X, n_clusters, random_state=rng), n_clusters, points.shape[1])
    if init == "swap":
        return search_centers(points, n_clusters, min_size, rng)
    if init == "hierarchical":
        return hierarchical_centers(points, n_clusters, min_size, rng)
    return draw_centers(points, n_clusters, init, rng).astype(np.float64)


def _checked(given: Any, n_clusters: int, n_features: int) -> np.ndarray:
    given = on_host(given)
    is_matrix = isinstance(given, np.ndarray) and given.ndim == 2 and given.dtype.kind == "f"
    if not (is_matrix and np.isfinite(given).all()):
        from sklearn.utils import check_array

        given = check_array(given, input_name="init")
    centers = np.array(given, np.float64, order="C")
    expected = {"clusters": n_clusters, "features of the data": n_features}
    for size, (what, count) in zip(centers.shape, expected.items(), strict=True):
        if size != count:
            raise ValueError(
                f"The shape of the initial centers {centers.shape} does not match the number "
                f"of {what} {count}."
            )
    return centers


def draw_centers(
    points: HeldPoints, n_clusters: int, init: str, rng: np.random.RandomState
) -> np.ndarray:
    """Rows drawn by "random" or "k-means++": for a given seed, those of scikit-learn's KMeans."""
    if init == "k-means++":
        return points.take(_kmeans_plusplus(points, n_clusters, rng))
    shares = _shares(_weights(points))
    return points.take(rng.choice(len(shares), n_clusters, replace=False, p=shares))


def _kmeans_plusplus(points: HeldPoints, n_clusters: int, rng: np.random.RandomState) -> np.ndarray:
    """Greedy k-means++: of a few rows drawn by squared distance, keep the one that helps most."""
    n_rows, weights = points.shape[0], points.sample_weight
    if weights is None:
        first = int(rng.random_sample() * n_rows)
    else:
        first = int(rng.choice(n_rows, p=_shares(weights)))
    return points.greedy_seeds(
        first, rng.uniform(size=(n_clusters - 1, 2 + int(math.log(n_clusters))))
    )


def _weights(points: HeldPoints) -> np.ndarray:
    return np.ones(points.shape[0]) if points.sample_weight is None else points.sample_weight


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()


def hierarchical_centers(
    points: HeldPoints, n_clusters: int, min_size: int, rng: np.random.RandomState
) -> np.ndarray:
    """Cut the rows into √k groups, share the centres among them, and run k-means inside each.

    A row thus meets about √k centres at a time, and never all k. A group's error is only a rough
    guide to its need, so too many centres are shared out, and the least useful are taken back.
    Where the rows are plentiful, a few steps on a sample then mend the borders between groups.
    """
    counted, whole = np.flatnonzero(_weights(points)), points.apart()
    n_groups = math.isqrt(n_clusters) if n_clusters >= _LEAST_GROUPED else 1
    n_spare = min(int(_SPARE_SHARE * n_clusters), len(counted) - n_clusters)
    seed, *seeds = rng.randint(2**31 - 1, size=n_groups + 1)  # So the groups' order is free.

    def cut(boosts: np.ndarray, rows: np.ndarray, count: int, seed: int) -> tuple[np.ndarray, ...]:
        """Centres for these rows, and what the removal of each would cost."""
        own = np.random.RandomState(seed)
        few = _drawn(points, rows, boosts, count, _SEEDING_ROWS_PER_CLUSTER * count, own)
        start = draw_centers(few, count, "k-means++", own)
        group = _drawn(points, rows, boosts, count, _SAMPLE_ROWS_PER_CLUSTER * count, own)
        centers, totals = lloyd(group, start, _GROUP_STEPS)
        losses = _removal_losses(group, totals, min_size) if count > 1 else np.full(1, np.inf)
        return centers, losses

    totals = whole.assign(cut(np.ones(points.shape[0]), counted, n_groups, seed)[0])
    boosts, by_group = _boosts(whole, totals), np.argsort(whole.labels[counted], kind="stable")
    members = np.split(counted[by_group], totals.rows.cumsum()[:-1].astype(int))
    counts = _apportion(n_clusters + n_spare, totals, min_size)
    groups = [each for each in zip(members, counts, seeds, strict=True) if each[1]]
    groups.sort(key=lambda each: -each[1])  # Or one thread would be left with the largest.
    cuts = side_by_side(lambda group: cut(boosts, *group), groups)
    centers, losses = map(np.concatenate, zip(*cuts, strict=True))
    centers = _thin_out(centers, losses, n_spare, [0, *accumulate(each[1] for each in groups)])
    if not _is_worth_sampling(len(counted), size := _JOINT_ROWS_PER_CLUSTER * n_clusters):
        return centers
    return lloyd(_drawn(points, counted, boosts, n_clusters, size, rng), centers, _JOINT_STEPS)[0]


def _apportion(n_centers: int, groups: ClusterTotals, min_size: int) -> list[int]:
    """One centre for each group, and the others by its squared error, as Sainte-Laguë shares seats.

    A group whose clusters would be too small gets more only if all others' would be too.
    """
    rows, sizes, errors = groups.rows.tolist(), groups.sizes.tolist(), groups.errors.tolist()
    counts = [int(each > 0) for each in rows]

    def claim(group: int) -> tuple[bool, bool, float, int]:
        count = counts[group]
        is_full, is_crowded = count >= rows[group], (count + 1) * min_size > sizes[group]
        return is_full, is_crowded, -errors[group] / (count + 0.5), group

    claims = sorted(map(claim, range(len(rows))))
    for _ in range(n_centers - sum(counts)):
        counts[group := claims[0][-1]] += 1
        heapq.heapreplace(claims, claim(group))
    return counts


def search_centers(
    points: HeldPoints, n_clusters: int, min_size: int, rng: np.random.RandomState
) -> np.ndarray:
    """Move the least useful centres to where the error is largest.

    After Fritzke's breathing k-means. A round adds m centres, runs Lloyd, takes m away, and runs
    Lloyd again. m is halved whenever a round fails to lower the inertia.
    """
    sample = _sample(points, n_clusters, rng)
    best, lowest = lloyd(sample, draw_centers(sample, n_clusters, "k-means++", rng), *_WITHOUT)
    moves = max(_FIRST_MOVES, math.ceil(_FIRST_SHARE_MOVED * n_clusters))
    moves = min(moves, n_clusters, sample.shape[0] - n_clusters)
    centers, totals = best, lowest
    least_moves = max(1, int(_LAST_SHARE_MOVED * n_clusters))
    while moves >= least_moves and n_clusters > 1 and lowest.inertia > 0:
        centers, totals = lloyd(sample, _split(centers, totals, moves, rng), *_WITH_EXTRA_CENTERS)
        losses = _removal_losses(sample, totals, min_size)
        fewer = _thin_out(centers, losses, moves, [0, len(centers)])
        centers, totals = lloyd(sample, fewer, *_WITHOUT)
        if not totals.inertia < (1 - _WORTHWHILE_GAIN) * lowest.inertia:
            moves //= 2
        if totals.inertia < lowest.inertia:
            best, lowest = centers, totals
    return best


def _sample(points: HeldPoints, n_clusters: int, rng: np.random.RandomState) -> HeldPoints:
    size, whole = max(_SAMPLE_ROWS, _SAMPLE_ROWS_PER_CLUSTER * n_clusters), points.apart()
    if not _is_worth_sampling(points.shape[0], size):
        return whole
    even = points.subset(_draw(_weights(points), size // 2, rng))
    totals = whole.assign(draw_centers(even, n_clusters, "k-means++", rng))
    return _drawn(points, np.arange(points.shape[0]), _boosts(whole, totals), n_clusters, size, rng)


def _is_worth_sampling(n_rows: int, size: int) -> bool:
    return n_rows > 2 * size


def _boosts(points: HeldPoints, totals: ClusterTotals) -> np.ndarray:
    """Half of a sample is drawn by error, as an even draw would miss small, far clusters."""
    mean_error = totals.inertia / totals.mass.sum() or 1.0
    return 1 + points.distances()[0].astype(np.float64) ** 2 / mean_error


def _drawn(
    points: HeldPoints,
    rows: np.ndarray,
    boosts: np.ndarray,
    n_clusters: int,
    size: int,
    rng: np.random.RandomState,
) -> HeldPoints:
    """A sample of these rows, with weights that undo its boosts, or all if they are not many."""
    given = None if points.sample_weight is None else points.sample_weight[rows]
    if _is_worth_sampling(len(rows), size):
        chances = boosts[rows] if given is None else given * boosts[rows]
        places, draws = np.unique(_draw(chances, size, rng), return_counts=True)
        if len(places) > 2 * n_clusters:  # Unless a few rows have nearly all the weight.
            rows = rows[places]
            given = draws / boosts[rows] * (chances.sum() / size)
    return points.subset(rows, given)


def _draw(chances: np.ndarray, size: int, rng: np.random.RandomState) -> np.ndarray:
    """Row numbers: one from each of `size` stretches of equal chance."""
    running = np.cumsum(chances)
    marks = (np.arange(1, size + 1) - rng.random_sample(size)) / size
    return np.searchsorted(running, marks * running[-1])


def _split(
    centers: np.ndarray, totals: ClusterTotals, count: int, rng: np.random.RandomState
) -> np.ndarray:
    """Add a centre beside each of those with the largest error."""
    worst = np.argsort(-totals.errors, kind="stable")[:count]
    step = 0.01 * math.sqrt(totals.inertia / totals.mass.sum() / centers.shape[1])
    added = centers[worst] + step * rng.standard_normal((count, centers.shape[1]))
    return np.concatenate([centers, added])


def _removal_losses(points: HeldPoints, totals: ClusterTotals, min_size: int) -> np.ndarray:
    """Per centre, Σ (b² − a²) over its rows: what the inertia would rise by without it.

    A centre with under `min_size` rows counts as useless, since the fit would re-seed it.
    """
    near, far = points.distances().astype(np.float64)
    rises = (far - near) * (far + near) * _weights(points)
    return np.where(totals.sizes < min_size, 0, np.bincount(points.labels, rises, len(totals.rows)))


def _thin_out(centers: np.ndarray, losses: np.ndarray, count: int, edges: list[int]) -> np.ndarray:
    """Remove the cheapest centres, but spare the neighbour that takes over each one's rows.

    `edges` says where each group of centres starts and the last ends. Neighbours share a group.
    """
    is_kept, spared = np.ones(len(centers), bool), set()
    offsets = centers - centers.mean(axis=0)
    halves = np.einsum("kd,kd->k", offsets, offsets) / 2
    for center in np.argsort(losses, kind="stable").tolist():
        if count and center not in spared:
            is_kept[center], count = False, count - 1
            group = slice(edges[(after := bisect(edges, center)) - 1], edges[after])
            # These are in the order of the distances.
            gaps = halves[group] - np.einsum("kd,d->k", offsets[group], offsets[center])
            spared.add(group.start + int(np.where(is_kept[group], gaps, np.inf).argmin()))
    return centers[is_kept]


def lloyd(
    points: Points, centers: np.ndarray, steps: int, gain: float = -math.inf
) -> tuple[np.ndarray, ClusterTotals]:
    """Plain k-means iterations. `points` is left assigned to the final centres.

    They end after `steps`, or after one that lowers the inertia by less than the share `gain`.
    An empty cluster keeps its centre.
    """
    centers = np.asarray(centers, np.float64)
    if points.can_fuse(len(centers)):
        centers, totals, taken = points.iterate_fused(centers, Course(steps, gain=gain))
        if taken.steps == steps or gain > -math.inf:
            return centers, totals
        steps -= taken.steps
    totals = points.assign(centers)
    for _ in range(steps):
        centers, before = cluster_means(points.weighted_sums(0.0), centers), totals.inertia
        totals = points.assign(centers)
        if before - totals.inertia < gain * totals.inertia:
            break
    return centers, totals
