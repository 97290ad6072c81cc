"""The K-Sil estimator."""

import math
import warnings
from dataclasses import fields
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from ksil.core.base import CenterClusterer
from ksil.core.iteration import Iteration, Run, Settings, run_ksil
from ksil.core.points import LocalPoints
from ksil.core.streaming import Stream, take_batch
from ksil.core.temperature import diagnose
from ksil.core.totals import SELECTIONS
from ksil.core.validation import (
    FLAG,
    NOT_NEGATIVE,
    POSITIVE,
    check_enough_rows,
    one_of,
    whole,
)


class KSil(CenterClusterer):
    """K-means in which a point pulls its centre in proportion to exp(τ · s).

    s = (b − a) / b is the point's silhouette margin, where a and b are its distances to the
    nearest two centres. The temperature τ rises while the clusters' mean margin improves.

    Parameters
    ----------
    n_clusters : int, default=8
    init : {"k-means++", "swap", "random"}, array or callable, default="k-means++"
        "swap" searches for good centres, and takes the place of restarts. An array has shape
        (n_clusters, n_features). A callable gives one, from ``(X, n_clusters, random_state=)``.
    n_init : "auto" or int, default="auto"
        Restarts. "auto" is 10 for ``init="random"`` or a callable, otherwise 1.
    select_by : {"micro", "macro", "inertia"}, default="micro"
        Which restart is kept: the one with the highest mean margin over rows, or over clusters,
        or the lowest inertia.
    temperature : "auto" or float, default="auto"
        τ0. "auto" picks 1 or 2 from the margins under random centres.
    learning_rate : float, default=0.2
        How fast τ adapts. 0 keeps it fixed, but for its cap.
    max_iter : int, default=100
    tol : float, default=1e-4
        Stop when the centres' mean movement is below this, in the units of X. 0 goes on until
        they move only by rounding. For X that spans under 0.01, too coarse a tol shrinks with it.
    temperature_cap : {"log", "sqrt"}, default="log"
        τ is at most 2 ln m · m / (m − 1), where m is the largest cluster's size. "sqrt" takes
        the root of 2 ln m, and leaves the first iteration uncapped.
    warmup_steps : int, default=0
        Plain Lloyd steps before the first weighted one.
    min_cluster_size : int, default=3
        A smaller cluster is re-seeded. 1 re-seeds only empty clusters.
    signal : {"silhouette", "a", "b"}, default="silhouette"
        What the weights follow: s, 1 / a or b.
    record_history : bool, default=False
    random_state : int, RandomState or None, default=None
    verbose : int, default=0
        Print each iteration.
    algorithm : {"lloyd", "elkan"}, default="lloyd"
    copy_x : bool, default=True
        Both are accepted as in KMeans, and change nothing: the kernels skip far centres where
        that pays, and X is never written to.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    labels_ : ndarray of shape (n_samples,)
        A lazy Dask array if X was one.
    n_iter_ : int
    converged_ : bool
    inertia_ : float
        Sum of squared distances to the nearest centre, weighted by ``sample_weight``.
    silhouette_ : float
        Mean margin, weighted by ``sample_weight``. It is not the classical silhouette.
    initial_temperature_, temperature_ : float
        τ0, and τ in the last iteration.
    history_ : list of ksil.core.iteration.Iteration
        One entry an iteration with ``record_history=True``, otherwise empty.

    Examples
    --------
    >>> from ksil import KSil
    >>> X = [[0, 0], [0, 1], [1, 0], [9, 9], [9, 8], [8, 9]]
    >>> model = KSil(2, random_state=0).fit(X)
    >>> model.predict([[1, 1], [7, 7]]).tolist() == model.labels_[[0, 3]].tolist()
    True
    """

    _takes_large_input = True
    _rules = CenterClusterer._rules | {
        "n_init": one_of("auto") | whole(1),
        "select_by": one_of(*SELECTIONS),
        "temperature": one_of("auto") | POSITIVE,
        "learning_rate": NOT_NEGATIVE,
        "temperature_cap": one_of("log", "sqrt"),
        "warmup_steps": whole(0),
        "min_cluster_size": whole(1),
        "signal": one_of("silhouette", "a", "b"),
        "record_history": FLAG,
        "verbose": whole(0) | FLAG,
        "algorithm": one_of("lloyd", "elkan"),
        "copy_x": FLAG,
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        n_init: int | str = "auto",
        temperature: float | str = "auto",
        learning_rate: float = 0.2,
        max_iter: int = 100,
        tol: float = 1e-4,
        temperature_cap: str = "log",
        warmup_steps: int = 0,
        min_cluster_size: int = 3,
        signal: str = "silhouette",
        select_by: str = "micro",
        record_history: bool = False,
        random_state: Any = None,
        verbose: int = 0,
        algorithm: str = "lloyd",
        copy_x: bool = True,
    ) -> None:
        super().__init__(
            n_clusters, init=init, max_iter=max_iter, tol=tol, random_state=random_state
        )
        self.n_init = n_init
        self.temperature = temperature
        self.learning_rate = learning_rate
        self.temperature_cap = temperature_cap
        self.warmup_steps = warmup_steps
        self.min_cluster_size = min_cluster_size
        self.signal = signal
        self.select_by = select_by
        self.record_history = record_history
        self.verbose = verbose
        self.algorithm = algorithm
        self.copy_x = copy_x

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Cluster X, of shape (n, d): an array, a DataFrame, a sparse matrix or a Dask array.

        A whole-number weight counts as that many rows.
        """
        self._validate_params()
        points, unit = self._points(X, sample_weight, reset=True)
        seeds = points if isinstance(points, LocalPoints) else points.sample
        check_enough_rows(seeds.shape[0], seeds.sample_weight, self.n_clusters)
        settings = self._settings(points, seeds)
        # Seeding a generator takes as long as a few iterations.
        rng = check_random_state(self.random_state if self._is_init_drawn else None)

        best = last = self._run(points, self._start(seeds, rng, self.min_cluster_size), settings)
        for _ in range(self._count_restarts() - 1):
            last = self._run(points, self._start(seeds, rng, self.min_cluster_size), settings)
            if last.totals.merit(self.select_by) > best.totals.merit(self.select_by):
                best = last
        if best is not last:
            points.assign(best.centers)

        self._store(points, best.centers, best.totals, best.n_iter)
        self.inertia_ *= unit
        self.silhouette_ = best.totals.micro
        self.initial_temperature_ = settings.temperature
        self.temperature_ = best.temperature
        self.converged_ = best.converged
        self.history_ = [step._replace(inertia=step.inertia * unit) for step in best.history]
        self._stream = Stream(best.centers, best.totals.mass, unit, best.temperature)
        if not best.converged:
            self._warn_unconverged()
        return self

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Take in one batch of a stream. `labels_` and the scores are then those of this batch.

        The first batch is fitted in full, so it should hold some rows of every cluster. After it,
        a centre is the running mean of the batches' weighted means. τ goes on adapting.
        """
        if not hasattr(self, "cluster_centers_"):
            return self.fit(X, sample_weight=sample_weight)
        self._validate_params()
        if len(self.cluster_centers_) != self.n_clusters:
            raise ValueError(
                "n_clusters has changed since the first batch. Call fit to start again."
            )
        points, unit = self._points(X, sample_weight, reset=False)
        stream = getattr(self, "_stream", None) or Stream(
            self.cluster_centers_, np.ones(self.n_clusters), unit, self.temperature_
        )
        rule = (self.learning_rate, self.temperature_cap == "sqrt")
        self._stream = stream = take_batch(stream, points, unit, self.signal, *rule)
        self.cluster_centers_ = stream.centers.astype(self.cluster_centers_.dtype)
        totals = points.assign(self.cluster_centers_)
        self.labels_, self.temperature_ = points.labels, stream.temperature
        self.inertia_, self.silhouette_ = totals.inertia * unit, totals.micro
        self.n_iter_ += 1
        return self

    def _run(self, points: Any, centers: np.ndarray, settings: Settings) -> Run:
        if not self.verbose:
            return run_ksil(points, centers, settings)

        def show(n_iter: int, step: Iteration) -> None:
            print(f"Iteration {n_iter}, inertia {step.inertia:.6g}, tau {step.temperature:.4g}.")

        print("Initialization complete")
        run = run_ksil(points, centers, settings, show)
        if run.converged:
            reason = (
                f"center shift is within tolerance {settings.tol:g}"
                if self.tol
                else "strict convergence"
            )
            print(f"Converged at iteration {run.n_iter}: {reason}.")
        return run

    @property
    def _is_init_drawn(self) -> bool:
        return isinstance(self.init, str) or callable(self.init)

    def _settings(self, points: Any, seeds: LocalPoints) -> Settings:
        values: dict[str, Any] = {
            field.name: getattr(self, field.name) for field in fields(Settings)
        }
        if self.temperature == "auto":
            # Without weights, a Dask array gives the rule the very rows that a local one would.
            rows = seeds.X if points is seeds or seeds.sample_weight is not None else points
            values["temperature"] = diagnose(rows, self.n_clusters, seeds.sample_weight).temperature
        values["temperature"] = float(values["temperature"])
        values["tol"] = self._tolerance(seeds)
        return Settings(**values)

    def _tolerance(self, seeds: LocalPoints) -> float:
        rows = seeds.X[:: 1 + seeds.shape[0] // 32]
        if not isinstance(rows, np.ndarray):  # Sparse: its unused columns span nothing.
            rows = rows[:, np.union1d(rows.indices, [0])].toarray()
        with np.errstate(all="ignore"):
            span = float(np.abs(rows - rows[0]).max())
        if not self.tol:
            return max(span * math.sqrt(np.finfo(seeds.dtype).eps) / 100, math.ulp(0))
        # Or data in tiny units would stop after one iteration, and look converged.
        return 1e-4 * span if 0 < span < min(0.01, 100 * self.tol) else self.tol

    def _count_restarts(self) -> int:
        if self._is_init_drawn:
            automatic = 10 if callable(self.init) or self.init == "random" else 1
            return automatic if self.n_init == "auto" else int(self.n_init)
        if self.n_init not in ("auto", 1):
            warnings.warn(
                "Explicit initial center position passed: performing only one init in KSil "
                f"instead of n_init={self.n_init}.",
                RuntimeWarning,
                stacklevel=3,
            )
        return 1
