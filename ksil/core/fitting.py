"""Whole fits of K-Sil, without scikit-learn, whose import takes longer than most fits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ksil.core.iteration import Run, Settings, run_ksil
from ksil.core.points import LocalPoints, Points
from ksil.core.seeding import draw_centers
from ksil.core.swap import search_centers
from ksil.core.temperature import diagnose
from ksil.core.validation import check_enough_rows


class Fit(NamedTuple):
    centers: np.ndarray
    labels: np.ndarray


def fit_ksil(
    X: np.ndarray,
    k: int,
    *,
    init: str | np.ndarray = "k-means++",
    n_init: int = 1,
    select_by: str = "micro",
    temperature: float | None = None,
    learning_rate: float = Settings.learning_rate,
    random_state: int = 0,
) -> Fit:
    """What `KSil` finds with these parameters, for float rows that need no checks."""
    check_enough_rows(X.shape[0], None, k)
    points = LocalPoints(np.ascontiguousarray(X) if isinstance(X, np.ndarray) else X)
    temperature = temperature or diagnose(points.X, k).temperature
    settings = Settings(temperature, learning_rate, tol=tolerance(points, Settings.tol))
    rng = np.random.RandomState(random_state) if isinstance(init, str) else None

    def run() -> Run:
        if isinstance(init, str) and rng:
            return run_ksil(points, drawn_start(points, k, init, rng), settings)
        return run_ksil(points, np.array(init, np.float64, order="C"), settings)

    return Fit(best_run(points, run, n_init, select_by).centers.astype(X.dtype), points.labels)


def drawn_start(
    points: LocalPoints,
    k: int,
    init: str,
    rng: np.random.RandomState,
    min_size: int = Settings.min_cluster_size,
) -> np.ndarray:
    """Initial centres, in float64."""
    if init == "swap":
        return search_centers(points, k, min_size, rng)
    return draw_centers(points, k, init, rng).astype(np.float64)


def best_run(points: Points, run: Callable[[], Run], count: int, select_by: str) -> Run:
    """`points` is left assigned to its centres."""
    best = last = run()
    for _ in range(count - 1):
        last = run()
        if last.totals.merit(select_by) > best.totals.merit(select_by):
            best = last
    if best is not last:
        points.assign(best.centers)
    return best


def tolerance(points: LocalPoints, tol: float) -> float:
    """The mean movement of the centres at which a run has converged."""
    rows = points.X[:: 1 + points.shape[0] // 32]
    if not isinstance(rows, np.ndarray):  # Sparse: its unused columns span nothing.
        rows = rows[:, np.union1d(rows.indices, [0])].toarray()
    with np.errstate(all="ignore"):
        span = float(np.abs(rows - rows[0]).max())
    if not tol:
        return max(span * math.sqrt(np.finfo(points.dtype).eps) / 100, math.ulp(0))
    # Or data in tiny units would stop after one iteration, and look converged.
    return 1e-4 * span if 0 < span < min(0.01, 100 * tol) else tol
