"""One run of K-Sil from given centres."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ksil.core.lloyd import lloyd
from ksil.core.points import Course, Points
from ksil.core.reseeding import Reseeder
from ksil.core.totals import ClusterTotals, cluster_means, mean_distance
from ksil.kernels.schedule import adapted


@dataclass(frozen=True)
class Settings:
    """`KSil`'s parameters of the same names, with τ0 as a number."""

    temperature: float
    learning_rate: float = 0.2
    max_iter: int = 100
    tol: float = 1e-4
    temperature_cap: str = "log"
    warmup_steps: int = 0
    min_cluster_size: int = 3
    signal: str = "silhouette"
    record_history: bool = False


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


def run_ksil(
    points: Points,
    centers: np.ndarray,
    settings: Settings,
    observe: Callable[[int, Iteration], None] | None = None,
) -> Run:
    """Iterate until the centres settle. `points` is left assigned to the final centres."""
    is_watched = settings.record_history or observe is not None
    may_fuse = points.can_fuse(len(centers)) and settings.signal == "silhouette" and not is_watched
    totals = None
    if settings.warmup_steps or not may_fuse:
        centers, totals = lloyd(points, centers, settings.warmup_steps)

    reseeder = Reseeder(settings.min_cluster_size)
    temperature, previous_score = settings.temperature, math.nan
    history, n_iter, movement = [], 0, math.inf
    rule = (settings.learning_rate, settings.temperature_cap == "sqrt")
    while n_iter < settings.max_iter and not movement < settings.tol:
        if totals is None or (may_fuse and totals.smallest >= settings.min_cluster_size):
            limits = (
                settings.max_iter - n_iter - 1,
                settings.tol,
                -math.inf,
                settings.min_cluster_size,
            )
            centers, totals, taken = points.iterate_fused(
                centers, Course(*limits, *rule, temperature, previous_score)
            )
            n_iter, temperature, previous_score = (
                n_iter + taken.steps,
                taken.temperature,
                taken.score,
            )
        n_iter += 1
        score = totals.macro
        temperature = adapted(temperature, score, previous_score, totals.largest, *rule)
        moved = cluster_means(points.weighted_sums(temperature, settings.signal), centers)
        movement = mean_distance(centers, moved)
        if movement < settings.tol or n_iter == settings.max_iter:
            # The final labels must belong to the centres as they are stored.
            moved = moved.astype(points.dtype, copy=False).astype(np.float64, copy=False)
        moved_totals = points.assign(moved)
        n_reseeded = reseeder.reseed(points, moved_totals, moved)
        if n_reseeded:
            moved_totals = points.assign(moved)
            movement = mean_distance(centers, moved)
        if is_watched:
            scores = (score, totals.micro, totals.inertia, totals.smallest)
            step = Iteration(centers, temperature, *scores, movement, n_reseeded)
            if settings.record_history:
                history.append(step)
            if observe:
                observe(n_iter, step)
        centers, totals, previous_score = moved, moved_totals, score
    assert totals is not None
    return Run(centers, totals, temperature, n_iter, movement < settings.tol, history)
