"""How K-Sil's centres and weights settle."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Names
from experiments.harness.config.trial import Fit, Measurements, Trial
from experiments.harness.results import Results
from ksil.metrics import margins

_AXIS_LABELS = {
    "log_movement": "Mean centre movement (log10)",
    "weight_correlation": "Correlation of successive weights",
    "sse": "SSE",
    "silhouette": "SIL",
}
OPTIONS = {"detail": Names}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        yield replace(trial, method=trial.method.with_params(record_history=True))


def measure(trial: Trial, fit: Fit) -> Measurements:
    steps = pd.DataFrame(fit.model.history_)
    logits = (
        s.temperature * (margins(fit.sample.X, s.centers).astype(float) - 1)
        for s in fit.model.history_
    )
    weights = [pd.Series(np.exp(each)) for each in logits]
    history = steps[["movement"]].assign(
        weight_correlation=[np.nan, *map(pd.Series.corr, weights, weights[1:])],
        sse=steps["inertia"].round(3),
        **steps[["silhouette", "temperature"]],
    )
    history.insert(0, "iteration", steps.index + 1)
    columns = {
        "converged": int(fit.model.converged_),
        "n_reseeded": int(steps["n_reseeded"].sum()),
        "smallest_cluster": int(
            min(steps["smallest_cluster"].min(), np.bincount(fit.labels).min())
        ),
    }
    return Measurements(columns, {"history": history})


def counts(results: Results) -> pd.DataFrame:
    return results.runs.groupby(["dataset", "method"], sort=False).agg(
        runs=("seed", "size"),
        median_iterations=("n_iter", "median"),
        most_iterations=("n_iter", "max"),
        reached_max_iter=("converged", lambda converged: (converged == 0).sum()),
        reseeded=("n_reseeded", np.count_nonzero),
        smallest_cluster=("smallest_cluster", "min"),
    )


def draw(results: Results, output: Output) -> None:
    summary = counts(results)
    output.csv("summary", summary.reset_index())
    rows = [
        [d, results.label(m), *(f"{value:g}" for value in row)]
        for (d, m), row in summary.iterrows()
    ]
    header = ["Dataset", "Method", "Runs", "Median iterations", "Most", "Hit max_iter"]
    header += ["Re-seeded", "Smallest cluster"]
    output.table("convergence", Table(results.plan.title, header, rows, n_keys=2))

    history = results.table("history")
    history["log_movement"] = np.log10(history["movement"].clip(lower=1e-9))
    for name, column in (
        ("movement", "log_movement"),
        ("weight_correlation", "weight_correlation"),
    ):
        figure, panels = figures.panels(len(results.datasets), 5, (1.9, 1.6), sharey=True)
        for axes, dataset in zip(panels, results.datasets, strict=True):
            _draw_runs(results, axes, history, dataset, column)
        figure.supxlabel("Iteration")
        figure.supylabel(_AXIS_LABELS[column], fontsize=8)
        output.figure(name, figure, f"{_AXIS_LABELS[column]}. A line for each seed.")

    detail = [
        name for name in results.plan.options["detail"] if name in results.datasets
    ] or results.datasets[:3]
    figure, panels = figures.panels(2 * len(detail), len(detail), (3.0, 2.0))
    for axes, (column, dataset) in zip(
        panels, [(c, d) for c in ("sse", "silhouette") for d in detail], strict=True
    ):
        _draw_runs(results, axes, history, dataset, column)
        axes.set(xlabel="Iteration", ylabel=_AXIS_LABELS[column])
    caption = "SSE and the mean margin at the start of each iteration. A line for each seed."
    output.figure("sse_silhouette", figure, caption)


def _draw_runs(
    results: Results, axes: Axes, history: pd.DataFrame, dataset: str, column: str
) -> None:
    for (method, _), run in history[history["dataset"] == dataset].groupby(["method", "seed"]):
        axes.plot(
            run["iteration"], run[column], color=results.color(method), alpha=0.45, linewidth=0.7
        )
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set_title(dataset)
