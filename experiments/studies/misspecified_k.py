"""Scores when k is too small or too large."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import METRICS, summarise
from experiments.display.table import Table
from experiments.harness.config import Count
from experiments.harness.plan import Plan
from experiments.harness.results import Results
from experiments.harness.trial import Trial

SHOWN = ("ari", "sil", "acc")
OPTIONS = {"max_offset": Count}


def trials(plan: Plan) -> Iterator[Trial]:
    reach = plan.options["max_offset"]
    for trial in plan.grid():
        for offset in range(-reach, reach + 1):  # The runner drops those that give k < 2.
            yield replace(trial, k_offset=offset, settings={"k_offset": offset})


def curves(results: Results) -> pd.DataFrame:
    """Mean scores over seeds, for each dataset, method and offset."""
    return results.runs.groupby(["dataset", "method", "k_offset"], sort=False)[list(SHOWN)].mean()


def draw(results: Results, output: Output) -> None:
    summary = summarise(results.runs, ["dataset", "method", "k_offset"], SHOWN)
    output.csv("summary", summary)
    peaks = curves(results).reset_index("k_offset").groupby(["dataset", "method"], sort=False)
    rows = []
    for (dataset, method), part in peaks:
        offsets = [part["k_offset"].iloc[part[metric].argmax()] for metric in SHOWN]
        rows.append([dataset, results.label(method), *(f"{offset:+d}" for offset in offsets)])
    header = ["Dataset", "Method", *(METRICS[metric] for metric in SHOWN)]
    output.table(
        "peaks",
        Table("The offset from the true k at which each score peaks", header, rows, n_keys=2),
    )

    means = curves(results).reset_index()
    overall = summarise(means, ["method", "k_offset"], SHOWN)
    counts = means.groupby("k_offset")["dataset"].nunique()
    figure = _curves(results, {METRICS[m]: overall[overall["metric"] == m] for m in SHOWN}, 3)
    for axes in figure.axes:
        axes.set(ylabel=axes.get_title(), title="", xlabel="k − true k (datasets)")
        axes.set_xticks(
            counts.index, [f"{offset}\n({n})" for offset, n in counts.items()], fontsize=6
        )
    caption = (
        "Means across datasets, with 95% t-intervals. Datasets with a small true k drop out on the "
        "left, so the curves there average other datasets."
    )
    output.figure("misspecified_k", figure, caption)
    for metric in SHOWN:
        part = summary[summary["metric"] == metric]
        figure = _curves(results, dict(list(part.groupby("dataset", sort=False))), 5)
        figure.supxlabel("k − true k")
        figure.supylabel(METRICS[metric])
        caption = f"{METRICS[metric]} on each dataset, with 95% t-intervals over seeds."
        output.figure(f"by_dataset_{metric}", figure, caption)


def _curves(results: Results, parts: dict[str, pd.DataFrame], columns: int) -> Figure:
    figure, panels = figures.panels(
        len(parts), columns, (9.5 / columns, 6.0 / columns + 0.4), sharex=True
    )
    for axes, (title, part) in zip(panels, parts.items(), strict=True):
        for method, rows in part.sort_values("k_offset").groupby("method"):
            color, label = results.color(method), results.label(method)
            figures.band(axes, rows["k_offset"], rows, color, label, marker="o")
        axes.axvline(0, color="grey", linestyle=":", linewidth=0.8)
        axes.set_title(title)
        axes.tick_params(labelbottom=True)
    figures.legend(figure)
    return figure
