"""How closely, and how much faster, the margin follows the classical silhouette."""

import time

import numpy as np
import pandas as pd
from sklearn.metrics import silhouette_samples

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.trial import Fit, Measurements, Trial
from experiments.harness.results import Results
from ksil.metrics import margins


def measure(trial: Trial, fit: Fit) -> Measurements:
    began = time.perf_counter()
    exact = silhouette_samples(fit.sample.X, fit.labels)
    between = time.perf_counter()
    proxy = margins(fit.sample.X, fit.centers)
    ended = time.perf_counter()
    columns = {
        "pearson": float(np.corrcoef(proxy, exact)[0, 1]),
        "mae": float(np.abs(proxy - exact).mean()),
        "exact_seconds": between - began,
        "proxy_seconds": ended - between,
    }
    return Measurements(columns, {})


def means(results: Results, average_time: str = "median") -> pd.DataFrame:
    # One pause of the machine would swamp a mean of times that are under a millisecond.
    times = dict.fromkeys(["exact_seconds", "proxy_seconds"], average_time)
    averages = {"pearson": "mean", "mae": "mean"} | times
    rows = results.runs.groupby("dataset", sort=False).agg(averages)
    return rows.assign(speedup=rows["exact_seconds"] / rows["proxy_seconds"])


def table(title: str, summary: pd.DataFrame) -> Table:
    rows = [[name, *map(number, row, (3, 3, 4, 5, 0))] for name, row in summary.iterrows()]
    header = ["Dataset", "Pearson", "MAE", "Exact (s)", "Margin (s)", "Speed-up"]
    note = "Means over seeds, and median times. The exact silhouette is scikit-learn's."
    return Table(title, header, rows, note)


def draw(results: Results, output: Output) -> None:
    summary = means(results)
    output.csv("summary", summary.reset_index())
    output.table("proxy_vs_exact", table(results.plan.title, summary))

    labels = {"pearson": "Pearson", "mae": "Mean absolute error", "speedup": "Speed-up (log10)"}
    runs = results.runs.assign(
        speedup=np.log10(results.runs["exact_seconds"] / results.runs["proxy_seconds"])
    )
    intervals = summarise(runs, ["dataset", "method"], list(labels))
    figure, panels = figures.dataset_panels(len(labels), len(results.datasets))
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        series = dict(list(intervals[intervals["metric"] == column].groupby("method", sort=False)))
        figures.by_dataset(axes, results.datasets, series, list(map(results.color, series)))
        axes.set_xlabel(label)
    caption = "Each margin against its classical silhouette. Means and 95% t-intervals over seeds."
    output.figure("proxy_vs_exact", figure, caption)
