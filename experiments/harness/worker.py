"""Fits and scores a batch of trials that share their data."""

import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from data_prep.prepare import Dataset
from experiments.harness.modules import locate
from experiments.harness.study import Study, load_study
from experiments.harness.trial import Fit, Measurements, Sample, Trial
from ksil import metrics
from ksil.errors import one_line

# Rounding hides last bits that depend on which trials shared a batch.
_DECIMALS = 9
_warm: set[tuple[str, str]] = set()


@dataclass
class Outcome:
    size: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)


@cache
def _thread_pools(estimators: frozenset[tuple[str, str | None]]) -> ThreadpoolController:
    """Looked up once for each set of estimators, since importing one can load another pool."""
    for estimator in estimators:
        locate(*estimator)
    return ThreadpoolController()


def run_batch(module: Any, dataset: Dataset, trials: dict[str, Trial], threads: int) -> Outcome:
    """`trials` maps each trial's identity to it. One that fails does not stop the others."""
    study = load_study(*module)
    first = next(iter(trials.values()))
    sample = study.perturb(first, dataset) if first.perturbation else Sample(dataset.X, dataset.y)
    outcome, labelings = Outcome(len(trials)), []
    pools = _thread_pools(frozenset((t.method.estimator, t.method.folder) for t in trials.values()))
    with pools.limit(limits=threads):
        for identity, trial in trials.items():
            try:
                labels, measured = _run_trial(study, trial, sample, dataset.n_classes)
            except Exception as error:  # A user's estimator may raise anything.
                place = f"{trial.method.name} on {trial.recipe.name}"
                outcome.failures.append(f"{place}: {one_line(error)}.")
                continue
            labelings.append(labels)
            key = {"dataset": trial.recipe.name, "method": trial.method.name, "seed": trial.seed}
            outcome.rows.append(key | trial.settings | measured.columns | {"trial": identity})
            for name, table in measured.tables.items():
                rows = table.round(_DECIMALS).assign(position=range(len(table)), trial=identity)
                outcome.tables.setdefault(name, []).append(rows)
        if labelings:
            exact = metrics.exact_silhouettes(sample.X, labelings).mean(axis=1)
            for row, score in zip(outcome.rows, exact.round(_DECIMALS), strict=True):
                row["sil_exact"] = score
    return outcome


def _run_trial(
    study: Study, trial: Trial, sample: Sample, n_classes: int
) -> tuple[np.ndarray, Measurements]:
    X = np.array(sample.X)  # Batches share the data, and an estimator may write to it.
    k = n_classes + trial.k_offset
    _warm_up(trial, X)
    model = trial.method.build(X, k, trial.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # The row's n_iter tells.
        began = time.perf_counter()
        labels = np.asarray(model.fit_predict(X))
        seconds = time.perf_counter() - began

    centers = getattr(model, "cluster_centers_", getattr(model, "means_", None))
    if centers is None:
        centers = metrics.means_of_clusters(sample.X, labels)
    fit = Fit(sample, model, labels, centers, metrics.margins(sample.X, centers))
    extra = study.measure(trial, fit)
    columns = {
        "sil": fit.margins.mean(dtype=np.float64),
        "sil_exact": np.nan,
        **metrics.label_scores(sample.y, labels[: len(sample.y)]),
        "db": metrics.davies_bouldin(sample.X, labels),
        "seconds": seconds,
        "n_iter": getattr(model, "n_iter_", None),
        "k": k,
        **extra.columns,
    }
    rounded = {
        key: round(v, _DECIMALS) if isinstance(v, float) else v for key, v in columns.items()
    }
    return labels, Measurements(rounded, extra.tables)


def _warm_up(trial: Trial, X: np.ndarray) -> None:
    """Keep imports and compilation out of a method's first timed fit in this process."""
    key = (trial.method.name, str(X.dtype))
    if key not in _warm:
        _warm.add(key)
        rows = X[:: max(1, len(X) // 100)].copy()
        with warnings.catch_warnings(), suppress(ValueError):  # Some need more rows than these.
            warnings.simplefilter("ignore")
            trial.method.build(rows, 2, 0).fit_predict(rows)
