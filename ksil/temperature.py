"""The temperature τ: where it starts, and how it follows the macro score."""

import math
from typing import Any, NamedTuple

import numpy as np

from ksil.points import EPSILON, LocalPoints
from ksil.totals import cluster_means

MIN_TEMPERATURE = 1e-12
_RULE_STARTS = 10
_RULE_ROWS = 1024
_RULE_ROWS_PER_CLUSTER = 20


def max_temperature(largest_size: float, cap: str) -> float:
    m = max(2.0, largest_size)
    bound = 2 * math.log(m)
    return (math.sqrt(bound) if cap == "sqrt" else bound) * m / (m - 1)


def next_temperature(
    temperature: float,
    score: float,
    previous_score: float | None,
    largest_size: float,
    learning_rate: float,
    cap: str,
) -> float:
    """τ for an iteration. `previous_score` is None in the first one."""
    if previous_score is None and cap == "sqrt":
        return temperature
    if previous_score is not None:
        reward = max(-1.0, (score - previous_score) / (1 - previous_score + EPSILON))
        temperature *= math.exp(min(learning_rate * reward, 700))  # exp overflows past 709.
    return min(max(temperature, MIN_TEMPERATURE), max_temperature(largest_size, cap))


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


def diagnose(
    X: Any,
    n_clusters: int,
    sample_weight: np.ndarray | None = None,
    *,
    seed: int = 0,
    lloyd_steps: int = 1,
    subsample: bool = True,
) -> MarginDiagnostics:
    """Pool s over ten random starts, on a sample where X is large.

    A start is random rows and then one plain Lloyd step. The paper's diagnostics, on which the
    rule's thresholds were set, come out only with that step.
    """
    rng = np.random.default_rng(seed)
    n_rows = X.shape[0]
    size = max(_RULE_ROWS, _RULE_ROWS_PER_CLUSTER * n_clusters)
    if sample_weight is not None and np.ptp(sample_weight) > 0:
        X = X[rng.choice(n_rows, size, p=sample_weight / sample_weight.sum())]
    elif subsample:
        X = X[
            np.sort(rng.choice(n_rows, size, replace=False)) if n_rows > size else np.arange(n_rows)
        ]
    sample = LocalPoints(X)
    margins = []
    for _ in range(_RULE_STARTS):
        centers = sample.take(rng.choice(X.shape[0], n_clusters, replace=False)).astype(np.float64)
        sample.assign(centers)
        for _ in range(lloyd_steps):
            centers = cluster_means(sample.weighted_sums(0.0), centers)
            sample.assign(centers)
        margins.append(sample.margins())
    pooled = np.sort(np.concatenate(margins))
    low, median, high = (float(pooled[len(pooled) * quarter // 4]) for quarter in (1, 2, 3))
    return MarginDiagnostics(median, high - low, np.count_nonzero(pooled < 0.1) / len(pooled))
