"""Scores as a growing share of the rows are outliers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from data_prep.prepare import Dataset
from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import METRICS, number
from experiments.display.table import Table
from experiments.harness.config import Numbers
from experiments.harness.plan import Plan
from experiments.harness.results import Results
from experiments.harness.trial import Sample, Trial

KINDS = ("replacement", "injection")
SHOWN = ("ari", "sil")
_SPREAD = 8  # An outlier's standard deviation, in those of its column.
OPTIONS = {"outlier_percents": Numbers}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for kind in KINDS:
            for percent in plan.options["outlier_percents"]:
                settings = {"contamination": kind, "outlier_percent": percent}
                yield replace(trial, settings=settings, perturbation=(kind, percent, trial.seed))


def perturb(trial: Trial, dataset: Dataset) -> Sample:
    kind, percent, seed = trial.perturbation
    X, rng = dataset.X.copy(), np.random.RandomState(seed)
    count = round(percent / 100 * len(X))
    replaced = rng.choice(len(X), count, replace=False) if kind == "replacement" else None
    outliers = X.mean(axis=0) + _SPREAD * X.std(axis=0) * rng.randn(count, X.shape[1])
    if replaced is None:
        return Sample(np.vstack([X, outliers.astype(X.dtype)]), dataset.y)
    X[replaced] = outliers
    return Sample(X, dataset.y)


def draw(results: Results, output: Output) -> None:
    keys = ["dataset", "contamination", "method", "outlier_percent"]
    long = results.runs.melt(keys, list(SHOWN), "metric")
    scores = long.groupby([*keys, "metric"], sort=False)["value"]
    summary = scores.agg(mean="mean", sd="std").reset_index()
    output.csv("summary", summary)
    rows = []
    for (dataset, kind, method), part in summary.groupby(keys[:3], sort=False):
        means = [part[part["metric"] == m].sort_values("outlier_percent")["mean"] for m in SHOWN]
        spans = [f"{number(m.iloc[0])} to {number(m.iloc[-1])}" for m in means]
        rows.append([dataset, kind, results.label(method), *spans])
    title = "From {:g}% to {:g}% outliers".format(*summary["outlier_percent"].agg(["min", "max"]))
    output.table(
        "stress",
        Table(title, ["Dataset", "Kind", "Method", "ARI", "SIL"], rows, "Means over seeds.", 3),
    )

    summary = summary.assign(
        ci_low=summary["mean"] - summary["sd"], ci_high=summary["mean"] + summary["sd"]
    )
    groups = summary.groupby(["dataset", "contamination", "metric"], sort=False)
    cells = [(d, kind, metric) for d in results.datasets for metric in SHOWN for kind in KINDS]
    figure, panels = figures.panels(len(cells), 4)
    for axes, (dataset, kind, metric) in zip(panels, cells, strict=True):
        if (dataset, kind, metric) in groups.groups:
            for method, part in groups.get_group((dataset, kind, metric)).groupby(
                "method", sort=False
            ):
                color, label = results.color(method), results.label(method)
                figures.band(axes, part["outlier_percent"], part, color, label, marker="o")
        axes.set(title=f"{dataset}, {kind}", xlabel="Outliers (%)", ylabel=METRICS[metric])
    figures.legend(figure)
    caption = (
        "Mean ± sd over seeds. ARI is on all rows under replacement, and on the original rows "
        "under injection."
    )
    output.figure("stress", figure, caption)
