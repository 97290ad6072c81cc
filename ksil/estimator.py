"""The K-Sil estimator."""

import warnings
from dataclasses import fields
from typing import Any, Self

import numpy as np
from sklearn.utils import check_random_state

from ksil.base import CenterClusterer
from ksil.iteration import Settings, run_ksil
from ksil.points import LocalPoints
from ksil.temperature import diagnose
from ksil.totals import SELECTIONS
from ksil.validation import FLAG, NOT_NEGATIVE, POSITIVE, check_enough_rows, is_dask, one_of, whole


class KSil(CenterClusterer):
    """K-means in which a point pulls its centre in proportion to exp(τ · s).

    s = (b − a) / b is the point's silhouette margin, where a and b are its distances to the
    nearest two centres. The temperature τ rises while the clusters' mean margin improves.

    Parameters
    ----------
    n_clusters : int, default=8
    init : {"k-means++", "random"} or array of shape (n_clusters, n_features), default="k-means++"
    n_init : "auto" or int, default="auto"
        Restarts. "auto" is 10 for ``init="random"``, otherwise 1.
    select_by : {"micro", "macro", "inertia"}, default="micro"
        Which restart is kept: the one with the highest mean margin over rows, or over clusters,
        or the lowest inertia.
    temperature : "auto" or float, default="auto"
        τ0. "auto" picks 1 or 2 from the margins under random centres.
    learning_rate : float, default=0.2
        How fast τ adapts. 0 keeps it fixed, but for its cap.
    max_iter : int, default=100
    tol : float, default=1e-4
        Stop when the centres' mean movement is below this, in the units of X.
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
    history_ : list of ksil.iteration.Iteration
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

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Cluster X, of shape (n, d): an array, a DataFrame, a sparse matrix or a Dask array.

        A whole-number weight counts as that many rows.
        """
        prepare = self._prepare_dask if is_dask(X) else self._prepare_local
        points, seeds, unit = prepare(X, sample_weight)
        settings = self._settings(points, seeds)
        rng = check_random_state(self.random_state)

        best = last = run_ksil(points, self._start(seeds, rng), settings)
        for _ in range(self._count_restarts() - 1):
            last = run_ksil(points, self._start(seeds, rng), settings)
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
        if not best.converged:
            self._warn_unconverged()
        return self

    def _prepare_local(self, X: Any, sample_weight: Any) -> tuple[Any, LocalPoints, float]:
        """The points, those to seed from, and what the weights were divided by."""
        X, weights = self._check_training_data(X, sample_weight)
        # Small weights (shares, say) are scaled up, or every cluster would look too small.
        unit = 1.0 if weights is None else min(1.0, weights.sum() / np.count_nonzero(weights))
        points = LocalPoints(X, None if weights is None else weights / unit)
        return points, points, unit

    def _prepare_dask(self, X: Any, sample_weight: Any) -> tuple[Any, LocalPoints, float]:
        from ksil.distributed import DaskPoints

        self._validate_params()
        points = DaskPoints(self._check_rows(X, reset=True), sample_weight)
        unit = points.rescale_weights()
        check_enough_rows(points.sample.shape[0], points.sample.sample_weight, self.n_clusters)
        return points, points.sample, unit

    def _settings(self, points: Any, seeds: LocalPoints) -> Settings:
        values: dict[str, Any] = {
            field.name: getattr(self, field.name) for field in fields(Settings)
        }
        if self.temperature == "auto":
            # Without weights, a Dask array gives the rule the very rows that a local one would.
            rows = seeds.X if points is seeds or seeds.sample_weight is not None else points
            values["temperature"] = diagnose(rows, self.n_clusters, seeds.sample_weight).temperature
        values["temperature"] = float(values["temperature"])
        return Settings(**values)

    def _count_restarts(self) -> int:
        if isinstance(self.init, str):
            automatic = 10 if self.init == "random" else 1
            return automatic if self.n_init == "auto" else int(self.n_init)
        if self.n_init not in ("auto", 1):
            warnings.warn(
                f"init gives the centres, so KSil starts once, not n_init={self.n_init} times.",
                RuntimeWarning,
                stacklevel=3,
            )
        return 1
