"""One run of K-Sil from given centres."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ksil.kernels.clusters import mean_distance
from ksil.points import Points
from ksil.reseeding import Reseeder
from ksil.temperature import next_temperature
from ksil.totals import ClusterTotals, cluster_means


@dataclass(frozen=True)
class Settings:
    """`KSil`'s parameters of the same names, with τ0 as a number."""

    temperature: float
    learning_rate: float
    max_iter: int
    tol: float
    temperature_cap: str
    warmup_steps: int
    min_cluster_size: int
    signal: str
    record_history: bool


class Iteration(NamedTuple):
    """An entry of `KSil.history_`. The scores are those of `centers`, before they move."""

    centers: np.ndarray
    temperature: float
    macro_silhouette: float
    silhouette: float
    inertia: float
    smallest_cluster: float
    movement: float
    n_reseeded: int


class Run(NamedTuple):
    centers: np.ndarray
    totals: ClusterTotals
    temperature: float
    n_iter: int
    converged: bool
    history: list[Iteration]


def run_ksil(points: Points, centers: np.ndarray, settings: Settings) -> Run:
    """Iterate until the centres settle. `points` is left assigned to the final centres."""
    totals = points.assign(centers)
    for _ in range(settings.warmup_steps):
        centers = cluster_means(points.weighted_sums(0.0), centers)
        totals = points.assign(centers)

    reseeder = Reseeder(settings.min_cluster_size)
    temperature, previous_score = settings.temperature, None
    history = []
    for n_iter in range(1, settings.max_iter + 1):
        score = totals.macro
        rule = (settings.learning_rate, settings.temperature_cap)
        temperature = next_temperature(temperature, score, previous_score, totals.largest, *rule)
        moved = cluster_means(points.weighted_sums(temperature, settings.signal), centers)
        movement = mean_distance(centers, moved)
        if movement < settings.tol or n_iter == settings.max_iter:
            # The final labels must belong to the centres as they are stored.
            moved = moved.astype(points.dtype).astype(np.float64)
        moved_totals = points.assign(moved)
        n_reseeded = reseeder.reseed(points, moved_totals, moved)
        if n_reseeded:
            moved_totals = points.assign(moved)
            movement = mean_distance(centers, moved)
        if settings.record_history:
            scores = (score, totals.micro, totals.inertia, totals.smallest)
            history.append(Iteration(centers, temperature, *scores, movement, n_reseeded))
        centers, totals, previous_score = moved, moved_totals, score
        if movement < settings.tol:
            break
    return Run(centers, totals, temperature, n_iter, movement < settings.tol, history)
