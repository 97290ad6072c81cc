"""Scores as a growing share of the rows are outliers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from data_prep.dataset import Dataset
from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, with_bounds
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Numbers
from experiments.harness.config.trial import Fit, Measurements, Sample, Trial
from experiments.harness.results import Results

SHOWN = ("ari", "sil")
_UNTOUCHED = "ari_untouched"
_SPREAD = 8  # An outlier's standard deviation, in those of its column.
_KEYS = ["dataset", "contamination", "method", "outlier_percent"]
_OLD_CLASSES = (
    "Under replacement, ARI scores each replaced row against its old class, as the paper does. No "
    "method can recover that, so ARI falls even if the other rows are clustered as well as before. "
    "Injected rows are not scored."
)
_WITH_UNTOUCHED = "ARI on the untouched rows leaves the replaced ones out."
_WITHOUT_UNTOUCHED = "These results lack the ARI on the untouched rows; a new run adds it."
OPTIONS = {"outlier_percents": Numbers}


def _outliers(X: np.ndarray, count: int, rng: np.random.RandomState) -> np.ndarray:
    return X.mean(axis=0) + _SPREAD * X.std(axis=0) * rng.randn(count, X.shape[1])


def _count(percent: float, n_rows: int) -> int:
    return round(percent / 100 * n_rows)


def _replaced_rows(n_rows: int, count: int, rng: np.random.RandomState) -> np.ndarray:
    return rng.choice(n_rows, count, replace=False)


def _replace_rows(X: np.ndarray, count: int, rng: np.random.RandomState) -> np.ndarray:
    replaced = _replaced_rows(len(X), count, rng)
    X[replaced] = _outliers(X, count, rng)
    return X


def _inject_rows(X: np.ndarray, count: int, rng: np.random.RandomState) -> np.ndarray:
    return np.vstack([X, _outliers(X, count, rng).astype(X.dtype)])


_CONTAMINATIONS = {"replacement": _replace_rows, "injection": _inject_rows}
KINDS = tuple(_CONTAMINATIONS)


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for kind in KINDS:
            for percent in plan.options["outlier_percents"]:
                settings = {"contamination": kind, "outlier_percent": percent}
                yield replace(trial, settings=settings, perturbation=(kind, percent, trial.seed))


def perturb(trial: Trial, dataset: Dataset) -> Sample:
    kind, percent, seed = trial.perturbation
    count = _count(percent, len(dataset.X))
    X = _CONTAMINATIONS[kind](dataset.X.copy(), count, np.random.RandomState(seed))
    return Sample(X, dataset.y)


def measure(trial: Trial, fit: Fit) -> Measurements:
    from sklearn.metrics import adjusted_rand_score  # Late, so that drawing does not load it.

    kind, percent, seed = trial.perturbation
    y = fit.sample.y
    is_scored = y >= 0
    if kind == "replacement":
        replaced = _replaced_rows(len(y), _count(percent, len(y)), np.random.RandomState(seed))
        is_scored[replaced] = False
    ari = adjusted_rand_score(y[is_scored], fit.labels[: len(y)][is_scored])
    return Measurements({_UNTOUCHED: float(ari) if is_scored.any() else np.nan}, {})


def _scores(runs: pd.DataFrame) -> list[str]:
    """Results that were saved without the score on the untouched rows have only the others."""
    return ["ari", _UNTOUCHED, "sil"] if _UNTOUCHED in runs else list(SHOWN)


def spreads(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean and sd over seeds of each score, at each share of outliers."""
    scores = runs.melt(_KEYS, _scores(runs), "metric").groupby([*_KEYS, "metric"], sort=False)
    return scores["value"].agg(mean="mean", sd="std").reset_index()


def draw(results: Results, output: Output) -> None:
    summary = spreads(results.runs)
    output.csv("summary", summary)
    labels = {
        name: "ARI, untouched rows" if name == _UNTOUCHED else results.metric_label(name)
        for name in _scores(results.runs)
    }
    rows = []
    for (dataset, kind, method), part in summary.groupby(_KEYS[:3], sort=False):
        means = [part[part["metric"] == m].sort_values("outlier_percent")["mean"] for m in labels]
        spans = [f"{number(m.iloc[0])} to {number(m.iloc[-1])}" for m in means]
        rows.append([dataset, kind, results.label(method), *spans])
    title = "From {:g}% to {:g}% outliers".format(*summary["outlier_percent"].agg(["min", "max"]))
    scoring = f"{_OLD_CLASSES} {_WITH_UNTOUCHED if _UNTOUCHED in labels else _WITHOUT_UNTOUCHED}"
    header = ["Dataset", "Kind", "Method", *labels.values()]
    output.table("stress", Table(title, header, rows, f"Means over seeds. {scoring}", 3))

    summary = with_bounds(summary, "sd")
    cells = [(d, metric, kind) for d in results.datasets for metric in labels for kind in KINDS]
    figure, panels = figures.panels(len(cells), len(KINDS), (4.6, 2.0), sharey="row")
    colors = list(map(results.color, results.methods))
    focus = results.label("ksil" if "ksil" in results.methods else results.methods[-1])
    for axes, (dataset, metric, kind) in zip(panels, cells, strict=True):
        part = summary.query("dataset == @dataset and contamination == @kind and metric == @metric")
        series = {results.label(m): part[part["method"] == m] for m in results.methods}
        figures.dodged(axes, "outlier_percent", series, colors, focus)
        axes.set(title=f"{dataset}, {kind}", xlabel="Outliers (%)", ylabel=labels[metric])
    figures.legend(figure)
    caption = (
        f"Mean ± sd over seeds. {scoring} The shares are evenly spaced, and the methods stand "
        "side by side."
    )
    output.figure("stress", figure, caption)
