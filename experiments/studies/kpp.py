"""K-Sil against k-means from the same k-means++ starts."""

import numpy as np
import pandas as pd

from experiments.display import figures
from experiments.display.comparison import gains
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.errors import UsageError
from experiments.harness.results import Results

SHOWN = ("sil", "ari", "nmi")


def change_over(runs: pd.DataFrame, method: str, baseline: str) -> pd.DataFrame:
    """The mean paired difference and its interval, in per cent of the baseline's mean."""
    reference = summarise(runs[runs["method"] == baseline], ["dataset"], SHOWN)
    scale = reference.set_index(["dataset", "metric"])["mean"].abs().replace(0, np.nan) / 100
    return gains(runs, method, baseline, SHOWN).set_index(scale.index.names).div(scale, axis=0)


def relative_changes(results: Results) -> pd.DataFrame:
    """Each method's change over the first one, in per cent of that one's mean."""
    baseline, *others = results.methods
    if not others:
        raise UsageError(f"{results.plan.name} compares methods: give at least two.")
    changes = {method: change_over(results.runs, method, baseline) for method in others}
    return pd.concat(changes, names=["method"]).reset_index()


def draw(results: Results, output: Output) -> None:
    changes = relative_changes(results)
    output.csv("summary", changes[["dataset", "method", "metric", "mean", "ci_low", "ci_high"]])
    baseline, *others = results.methods
    rows = []
    for method in others:
        grid = changes.query("method == @method").pivot(
            index="dataset", columns="metric", values="mean"
        )
        grid = grid.reindex(results.datasets)[list(SHOWN)]
        for name, values in [*grid.iterrows(), ("Mean", grid.mean())]:
            rows.append([name, results.label(method), *(number(v, 2, "+") + "%" for v in values)])
    title = f"Relative change over {results.label(baseline)}, from the same starts"
    output.table(
        "kpp",
        Table(
            title, ["Dataset", "Method", *(results.metric_label(m) for m in SHOWN)], rows, n_keys=2
        ),
    )

    figure, panels = figures.dataset_panels(len(SHOWN), len(results.datasets))
    for axes, metric in zip(panels, SHOWN, strict=True):
        part = changes[changes["metric"] == metric]
        series = {results.label(m): part[part["method"] == m] for m in others}
        figures.by_dataset(
            axes, results.datasets, series, list(map(results.color, others)), bars=True
        )
        axes.axvline(0, color=results.color(baseline), linewidth=1)
        axes.set_xlabel(f"Change in {results.metric_label(metric)} (%)")
    figures.legend(figure)
    output.figure("kpp", figure, f"{title}, with 95% t-intervals of the paired differences.")
