"""Searches for initial centres by moving the least useful ones to where the error is largest.

After Fritzke's breathing k-means. A round adds m centres, runs Lloyd, takes m away, and runs Lloyd
again. m is halved whenever a round fails to lower the inertia.
"""

import math

import numpy as np

from ksil.core.lloyd import lloyd
from ksil.core.points import LocalPoints
from ksil.core.seeding import draw_centers
from ksil.core.totals import ClusterTotals

_SAMPLE_ROWS = 2048
_SAMPLE_ROWS_PER_CLUSTER = 40
_FIRST_MOVES, _FIRST_SHARE_MOVED, _LAST_SHARE_MOVED = 3, 0.15, 0.01
_WORTHWHILE_GAIN = 0.001
# Lloyd's steps and least gain. Both are loose: the fit that follows does the polishing.
_WITH_EXTRA_CENTERS, _WITHOUT = (4, 0.01), (8, 0.003)


def search_centers(
    points: LocalPoints, n_clusters: int, min_size: int, rng: np.random.RandomState
) -> np.ndarray:
    """A centre with under `min_size` rows counts as useless, since the fit would re-seed it."""
    sample = _sample(points, n_clusters, rng)
    best, lowest = lloyd(sample, draw_centers(sample, n_clusters, "k-means++", rng), *_WITHOUT)
    moves = max(_FIRST_MOVES, math.ceil(_FIRST_SHARE_MOVED * n_clusters))
    moves = min(moves, n_clusters, sample.shape[0] - n_clusters)
    centers, totals = best, lowest
    least_moves = max(1, int(_LAST_SHARE_MOVED * n_clusters))
    while moves >= least_moves and n_clusters > 1 and lowest.inertia > 0:
        centers, totals = lloyd(sample, _split(centers, totals, moves, rng), *_WITH_EXTRA_CENTERS)
        losses = np.where(totals.sizes < min_size, 0, _removal_losses(sample, len(centers)))
        centers, totals = lloyd(sample, _thin_out(centers, losses, moves), *_WITHOUT)
        if not totals.inertia < (1 - _WORTHWHILE_GAIN) * lowest.inertia:
            moves //= 2
        if totals.inertia < lowest.inertia:
            best, lowest = centers, totals
    return best


def _sample(points: LocalPoints, n_clusters: int, rng: np.random.RandomState) -> LocalPoints:
    """A weighted sample. Half is drawn by error, as an even draw would miss small, far clusters."""
    size = max(_SAMPLE_ROWS, _SAMPLE_ROWS_PER_CLUSTER * n_clusters)
    X, given = points.X, points.sample_weight
    if points.shape[0] > 2 * size:
        weights = np.ones(points.shape[0]) if given is None else given
        even = LocalPoints(X[_draw(weights, size // 2, rng)])
        whole = LocalPoints(X, given, keep_distances=True)
        totals = whole.assign(draw_centers(even, n_clusters, "k-means++", rng))
        mean_error = totals.inertia / totals.mass.sum() or 1.0
        boosts = 1 + whole.distances()[0].astype(np.float64) ** 2 / mean_error
        chances = weights * boosts
        rows, draws = np.unique(_draw(chances, size, rng), return_counts=True)
        if len(rows) > 2 * n_clusters:  # Unless a few rows have nearly all the weight.
            X, given = X[rows], draws / boosts[rows] * (chances.sum() / size)
    return LocalPoints(X, given, keep_distances=True)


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


def _removal_losses(points: LocalPoints, n_centers: int) -> np.ndarray:
    """Per centre, Σ (b² − a²) over its rows: what the inertia would rise by without it."""
    near, far = points.distances().astype(np.float64)
    weights = 1.0 if points.sample_weight is None else points.sample_weight
    return np.bincount(points.labels, (far - near) * (far + near) * weights, n_centers)


def _thin_out(centers: np.ndarray, losses: np.ndarray, count: int) -> np.ndarray:
    """Remove the cheapest centres, but spare the neighbour that takes over each one's rows."""
    is_kept, spared = np.ones(len(centers), bool), set()
    offsets = centers - centers.mean(axis=0)
    halves = np.einsum("kd,kd->k", offsets, offsets) / 2
    for center in np.argsort(losses, kind="stable").tolist():
        if count and center not in spared:
            is_kept[center], count = False, count - 1
            gaps = halves - np.einsum("kd,d->k", offsets, offsets[center])  # In the same order.
            spared.add(int(np.where(is_kept, gaps, np.inf).argmin()))
    return centers[is_kept]
