"""The rule for τ0, the temperature at the start."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ksil.core.points import LocalPoints, Points
from ksil.core.seeding import lloyd

_RULE_STARTS = 10
_MANY_CLUSTERS = 200  # Beyond this, one start is much like another, so fewer will do.
_RULE_ROWS = 1024
_RULE_ROWS_PER_CLUSTER = 20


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


def initial_temperature(points: Points, n_clusters: int) -> float:
    sample = points.sample
    # Without weights, rows that are not in memory give the rule the very same sample.
    rows = points if sample is not points and sample.sample_weight is None else sample.X
    return diagnose(rows, n_clusters, sample.sample_weight).temperature


def diagnose(
    X: Any,
    n_clusters: int,
    sample_weight: np.ndarray | None = None,
    *,
    seed: int = 0,
    lloyd_steps: int = 1,
    subsample: bool = True,
) -> MarginDiagnostics:
    """Pool s over ten random starts, or fewer at a large k, on a sample where X is large.

    A start is random rows and then one plain Lloyd step. The paper's diagnostics, on which the
    rule's thresholds were set, come out only with that step.
    """
    rng = np.random.default_rng(seed)
    size = max(_RULE_ROWS, _RULE_ROWS_PER_CLUSTER * n_clusters)
    n_starts = min(_RULE_STARTS, math.ceil(_RULE_STARTS * (_MANY_CLUSTERS / n_clusters) ** 2))
    if n_clusters > _MANY_CLUSTERS and isinstance(X, np.ndarray) and len(X) < 2 * size:
        subsample = False  # The copy would take nearly as much memory as X.
    if subsample or (sample_weight is not None and np.ptp(sample_weight) > 0):
        X = X[_sample(X.shape[0], sample_weight, size, rng)]
    if sparse.issparse(X) and X.nnz:  # Centres are dense, so unused columns would cost time.
        X = X[:, np.unique(X.indices)]
    starts = [rng.choice(X.shape[0], n_clusters, replace=False) for _ in range(n_starts)]
    pooled = margins_from(LocalPoints(X), np.array(starts), lloyd_steps).ravel()
    pooled.sort()
    low, median, high = (float(pooled[len(pooled) * quarter // 4]) for quarter in (1, 2, 3))
    return MarginDiagnostics(median, high - low, np.count_nonzero(pooled < 0.1) / len(pooled))


def margins_from(points: LocalPoints, starts: np.ndarray, steps: int) -> np.ndarray:
    """Each row's margin after `steps` from each start. `starts` has row numbers, (starts, k)."""
    if points.can_pool(starts.shape[1]):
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
