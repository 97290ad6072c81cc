"""A fit of K-Sil: the driver and its iteration.

`KSil` and the recipe both call it. It does without scikit-learn, whose import takes longer than
most fits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ksil.core.points import ClusterTotals, HeldPoints, Points, cluster_means, mean_distance
from ksil.core.reseeding import Reseeder
from ksil.core.seeding import initial_centers, is_drawn, lloyd
from ksil.core.temperature import initial_temperature
from ksil.core.validation import as_points, check_enough_rows
from ksil.kernels.schedule import Course, adapted


@dataclass(frozen=True)
class Settings:
    """`KSil`'s parameters of the same names."""

    init: Any = "k-means++"
    n_init: int = 1
    select_by: str = "inertia"
    temperature: float | str = "auto"
    learning_rate: float = 0.2
    max_iter: int = 100
    tol: float = 1e-4
    min_gain: float = 0.0
    temperature_cap: str = "log"
    warmup_steps: int = 0
    min_cluster_size: int = 3
    signal: str = "silhouette"
    record_history: bool = False
    device: Any = None

    @property
    def schedule(self) -> tuple[float, bool]:
        """The last two arguments of `adapted`."""
        return self.learning_rate, self.temperature_cap == "sqrt"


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


class Stream(NamedTuple):
    """Where a run stands, for a further batch to go on from."""

    centers: np.ndarray  # In float64.
    masses: np.ndarray  # The weight of all the rows that each cluster has had, in `unit`s.
    unit: float
    temperature: float
    scatter: float  # The rows' squared distances to their cells, in `unit`s.
    score: float = math.nan  # The last batch's macro score.
    # Means and masses of groups of the rows so far. None stands for the clusters.
    cells: tuple[np.ndarray, np.ndarray] | None = None


class Run(NamedTuple):
    """What K-Sil found from one start."""

    centers: np.ndarray  # In the rows' precision.
    labels: Any
    totals: ClusterTotals
    inertia: float
    initial_temperature: float
    n_iter: int
    converged: bool
    history: list[Iteration]
    stream: Stream


# Is given each iteration's number and record, and the movement below which the run ends.
Observer = Callable[[int, Iteration, float], None]


def fit_ksil(
    X: Any,
    k: int,
    *,
    sample_weight: Any = None,
    random_state: Any = 0,
    observe: Observer | None = None,
    **parameters: Any,
) -> Run:
    """The best of `n_init` runs. X is as `as_points` takes it, and `parameters` are `Settings`."""
    settings = Settings(**parameters)
    points = as_points(X, sample_weight, settings.device)
    sample = points.sample
    check_enough_rows(sample.shape[0], sample.sample_weight, k)
    if settings.temperature == "auto":
        is_hurried = isinstance(settings.init, str) and settings.init == "hierarchical"
        settings = replace(settings, temperature=initial_temperature(points, k, is_hurried))
    settings = replace(settings, tol=_tolerance(sample, settings.tol))
    rng = random_state
    # Seeding a generator takes as long as a few iterations.
    if is_drawn(settings.init) and not isinstance(rng, np.random.RandomState):
        rng = np.random.RandomState(random_state)

    best = last = _run(points, k, settings, rng, observe)
    for _ in range(settings.n_init - 1):
        last = _run(points, k, settings, rng, observe)
        if last.totals.merit(settings.select_by) > best.totals.merit(settings.select_by):
            best = last
    if best is not last:  # The later runs have written over its labels.
        points.assign(best.stream.centers)
    return best._replace(labels=points.labels)


def _run(points: Points, k: int, settings: Settings, rng: Any, observe: Observer | None) -> Run:
    """Seed, and iterate until the centres settle. `points` is left assigned to them."""
    min_size, tol, min_gain = settings.min_cluster_size, settings.tol, settings.min_gain
    centers = initial_centers(points.sample, k, settings.init, rng, min_size)
    is_watched = settings.record_history or observe is not None
    is_ordinary = settings.signal == "silhouette" and not is_watched and not min_gain
    may_fuse = is_ordinary and points.can_fuse(k)
    totals = None
    if settings.warmup_steps or not may_fuse:
        centers, totals = lloyd(points, centers, settings.warmup_steps)

    reseeder = Reseeder(min_size)
    temperature = first_temperature = float(settings.temperature)
    history, n_iter, converged, previous_score = [], 0, False, math.nan
    while n_iter < settings.max_iter and not converged:
        if totals is None or (may_fuse and totals.smallest >= min_size):
            limits = (settings.max_iter - n_iter - 1, tol, -math.inf, min_size)
            course = Course(*limits, *settings.schedule, temperature, previous_score)
            centers, totals, taken = points.iterate_fused(centers, course)
            n_iter += taken.steps
            temperature, previous_score = taken.temperature, taken.score
        n_iter += 1
        score = totals.macro
        temperature = adapted(
            temperature, score, previous_score, totals.largest, *settings.schedule
        )
        moved = cluster_means(points.weighted_sums(temperature, settings.signal), centers)
        movement = mean_distance(centers, moved)
        if movement < tol or n_iter == settings.max_iter or min_gain:
            # The final labels must belong to the centres as they are stored.
            moved[:] = moved.astype(points.dtype, copy=False)
        moved_totals = points.assign(moved)
        unseeded = moved_totals.inertia
        n_reseeded = reseeder.reseed(points, moved_totals, moved)
        if n_reseeded:
            moved_totals = points.assign(moved)
            movement = mean_distance(centers, moved)
        # What a re-seeding has cost can be won back, so it counts like a gain.
        gain = max(totals.inertia, moved_totals.inertia) - unseeded
        converged = movement < tol or gain < min_gain * totals.inertia
        if is_watched:
            scores = (score, totals.micro, totals.inertia * points.unit, totals.smallest)
            step = Iteration(centers, temperature, *scores, movement, n_reseeded)
            if settings.record_history:
                history.append(step)
            if observe:
                observe(n_iter, step, tol)
        centers, totals, previous_score = moved, moved_totals, score
    assert totals is not None
    return Run(
        centers=centers.astype(points.dtype),
        labels=points.labels,
        totals=totals,
        inertia=totals.inertia * points.unit,
        initial_temperature=first_temperature,
        n_iter=n_iter,
        converged=converged,
        history=history,
        stream=Stream(centers, totals.mass, points.unit, temperature, totals.inertia),
    )


def _tolerance(points: HeldPoints, tol: float) -> float:
    """The mean movement of the centres at which a run has converged."""
    spaced = np.arange(0, points.shape[0], 1 + points.shape[0] // 32)
    if sparse.issparse(points.X):  # Its unused columns span nothing.
        rows = points.X[spaced]
        rows = rows[:, np.union1d(rows.indices, [0])].toarray()
    else:
        rows = points.take(spaced)
    with np.errstate(all="ignore"):
        span = float(np.abs(rows - rows[0]).max())
    if not tol:
        return max(span * math.sqrt(np.finfo(points.dtype).eps) / 100, math.ulp(0))
    # Or data in tiny units would stop after one iteration, and look converged.
    return 1e-4 * span if 0 < span < min(0.01, 100 * tol) else tol
