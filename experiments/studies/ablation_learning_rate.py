"""K-Sil at several learning rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.display import figures
from experiments.display.ablations import level_names
from experiments.display.output import Output
from experiments.display.summary import HEADLINE_METRICS, number, summarise, with_bounds
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Numbers
from experiments.harness.config.study import over_parameter
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

OPTIONS = {"values": Numbers}


def trials(plan: Plan) -> Iterator[Trial]:
    return over_parameter(plan, "learning_rate")


def across_datasets(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The mean over datasets at each rate, ± its standard `error`."""
    scores = runs.groupby(["dataset", "learning_rate"])[metric]
    means = scores.mean().unstack()
    errors = scores.sem().unstack()
    # Only the seeds are random. The spread between datasets would hide any effect of η.
    error = np.sqrt((errors**2).sum(min_count=1)) / means.count()
    return with_bounds(pd.DataFrame({"mean": means.mean(), "error": error}), "error")


def draw(results: Results, output: Output) -> None:
    runs = results.runs.assign(variant=level_names(results, "learning_rate", "η"))
    summary = summarise(runs, ["dataset", "method", "learning_rate", "variant"], HEADLINE_METRICS)
    output.csv("summary", summary.drop(columns="variant"))
    means = summary.groupby(["variant", "metric"], sort=False)["mean"].mean().unstack()
    rows = [
        [name, *(number(row[m], 4) for m in HEADLINE_METRICS)] for name, row in means.iterrows()
    ]
    header = ["Variant", *(results.metric_label(metric) for metric in HEADLINE_METRICS)]
    output.table(
        "learning_rate", Table(results.plan.title, header, rows, "Means over seeds, then datasets.")
    )

    figure, panels = figures.dataset_panels(len(HEADLINE_METRICS), len(results.datasets), row=0.3)
    for axes, metric in zip(panels, HEADLINE_METRICS, strict=True):
        series = dict(list(summary[summary["metric"] == metric].groupby("variant", sort=False)))
        figures.by_dataset(axes, results.datasets, series, figures.LEVEL_COLORS)
        axes.set_xlabel(results.metric_label(metric))
    figures.legend(figure)
    output.figure("learning_rate", figure, "Means and 95% t-intervals over seeds.")
