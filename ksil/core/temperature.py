"""The rule for τ0, the temperature at the start."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ksil.core.points import HeldPoints, LocalPoints, Points
from ksil.core.seeding import lloyd
from ksil.kernels.cores import side_by_side

_RULE_STARTS = 10
_MANY_CLUSTERS = 200  # Beyond this, one start is much like another, so fewer will do.
_RULE_ROWS = 1024
_RULE_ROWS_PER_CLUSTER = 20
_LOCAL_CLUSTERS = 48


class MarginDiagnostics(NamedTuple):
    """The spread of s under random centres, which decides τ0."""

    median: float
    iqr: float
    boundary_mass: float

    @property
    def temperature(self) -> float:
        diffuse = self.boundary_mass >= 0.9
        crowded = 0.15 <= self.median <= 0.25 and self.boundary_mass >= 0.2
        spread = self.iqr >= 0.25 and self.median <= 0.5
        return 2.0 if diffuse or crowded or spread else 1.0

    @classmethod
    def of(cls, margins: np.ndarray) -> "MarginDiagnostics":
        pooled = np.sort(margins, axis=None)
        low, median, high = (float(pooled[len(pooled) * quarter // 4]) for quarter in (1, 2, 3))
        return cls(median, high - low, np.count_nonzero(pooled < 0.1) / len(pooled))


def initial_temperature(points: Points, n_clusters: int, is_hurried: bool = False) -> float:
    if is_hurried and n_clusters > _MANY_CLUSTERS:
        return diagnose_locally(points.sample, n_clusters).temperature
    return diagnose(points, n_clusters).temperature


def diagnose(
    points: Points, n_clusters: int, *, seed: int = 0, lloyd_steps: int = 1, subsample: bool = True
) -> MarginDiagnostics:
    """Pool s over ten random starts, or fewer at a large k, on a sample where X is large.

    A start is random rows and then one plain Lloyd step. The paper's diagnostics, on which the
    rule's thresholds were set, come out only with that step.
    """
    rng, held = np.random.default_rng(seed), points.sample
    size, weights = max(_RULE_ROWS, _RULE_ROWS_PER_CLUSTER * n_clusters), held.sample_weight
    n_starts = min(_RULE_STARTS, math.ceil(_RULE_STARTS * (_MANY_CLUSTERS / n_clusters) ** 2))
    if n_clusters > _MANY_CLUSTERS and not sparse.issparse(held.X) and points.shape[0] < 2 * size:
        subsample = False  # The copy would take nearly as much memory as X.
    # Without weights, rows that are not at hand give the rule the very same sample.
    source = points if weights is None else held
    if subsample or (weights is not None and np.ptp(weights) > 0):
        held = source.subset(_sample(source.shape[0], weights, size, rng))
    else:
        held = held.apart()
    starts = [rng.choice(held.shape[0], n_clusters, replace=False) for _ in range(n_starts)]
    return MarginDiagnostics.of(margins_from(held, np.array(starts), lloyd_steps))


def diagnose_locally(points: HeldPoints, n_clusters: int) -> MarginDiagnostics:
    """As `diagnose`, but each start covers only the neighbourhood of one row.

    Its centres lie as densely as k would, so its cost does not grow with k.
    """
    rng, size = np.random.default_rng(0), _RULE_ROWS_PER_CLUSTER * n_clusters
    rows = _sample(points.shape[0], points.sample_weight, size, rng)
    n_near = len(rows) * _LOCAL_CLUSTERS // n_clusters
    middles = points.take(rng.choice(rows, _RULE_STARTS))
    start = rng.permutation(n_near)[None, :_LOCAL_CLUSTERS]

    def margins_near(squared: np.ndarray) -> np.ndarray:
        near = np.sort(rows[np.argpartition(squared, n_near)[:n_near]])
        return margins_from(points.subset(near), start, 1)

    margins = side_by_side(margins_near, points.apart().squared_distances(middles)[:, rows])
    return MarginDiagnostics.of(np.array(margins))


def margins_from(points: HeldPoints, starts: np.ndarray, steps: int) -> np.ndarray:
    """Each row's margin after `steps` from each start. `starts` has row numbers, (starts, k)."""
    if sparse.issparse(points.X) and points.X.nnz:  # Centres are dense: unused columns cost time.
        points = LocalPoints(points.X[:, np.unique(points.X.indices)])
    if isinstance(points, LocalPoints) and points.can_pool(starts.shape[1]):
        return points.pooled_margins(points.take(starts), steps)
    margins = []
    for rows in starts:
        lloyd(points, points.take(rows), steps)
        margins.append(points.margins())
    return np.stack(margins)


def _sample(
    n_rows: int, weights: np.ndarray | None, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Row numbers. Whole weights give the sample that repeated rows would."""
    if weights is not None and (weights % 1 == 0).all() and weights.sum() < 2**53:
        ends = np.cumsum(weights)
        return np.searchsorted(ends, _sample(int(ends[-1]), None, size, rng), "right")
    if weights is not None and np.ptp(weights) > 0:
        return rng.choice(n_rows, size, p=weights / weights.sum())
    return np.sort(rng.choice(n_rows, size, replace=False)) if n_rows > size else np.arange(n_rows)
