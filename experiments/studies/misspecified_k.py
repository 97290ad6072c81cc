"""Scores when k is too small or too large."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Count
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

SHOWN = ("ari", "sil", "acc")
_NO_PEAK = "no peak"
OPTIONS = {"max_offset": Count}


def trials(plan: Plan) -> Iterator[Trial]:
    reach = plan.options["max_offset"]
    for trial in plan.grid():
        for offset in range(-reach, reach + 1):  # The runner drops those that give k < 2.
            yield replace(trial, k_offset=offset, settings={"k_offset": offset})


def curves(results: Results) -> pd.DataFrame:
    """Mean scores over seeds, for each dataset, method and offset."""
    return results.runs.groupby(["dataset", "method", "k_offset"], sort=False)[list(SHOWN)].mean()


def peak_offsets(curve: pd.Series) -> list[int]:
    """The offsets at which a curve is highest. A flat one has none."""
    curve = curve.dropna().round(9)
    highest = sorted(curve.index[curve == curve.max()])
    return highest if len(highest) < len(curve) else []


def _peak_cell(curve: pd.Series) -> str:
    offsets = peak_offsets(curve)
    if len(offsets) > 2 and offsets[-1] - offsets[0] == len(offsets) - 1:
        return f"{offsets[0]:+d} to {offsets[-1]:+d}"
    return ", ".join(f"{offset:+d}" for offset in offsets) or _NO_PEAK


def _ignores_k(runs: pd.DataFrame) -> bool:
    """Whether each seed found as many clusters at every k. Its scores can still vary by chance."""
    return "clusters_found" in runs and bool(
        (runs.groupby("seed")["clusters_found"].nunique() == 1).all()
    )


def _peaks_table(results: Results) -> Table:
    rows = []
    for (dataset, method), runs in results.runs.groupby(["dataset", "method"], sort=False):
        means = runs.groupby("k_offset")[list(SHOWN)].mean()
        cells = [_NO_PEAK if _ignores_k(runs) else _peak_cell(means[metric]) for metric in SHOWN]
        rows.append([dataset, results.label(method), *cells])
    header = ["Dataset", "Method", *(results.metric_label(metric) for metric in SHOWN)]
    note = "Offsets that tie are all given. A method that ignores k, or a flat curve, has no peak."
    return Table("The offset from the true k at which each score peaks", header, rows, note, 2)


def draw(results: Results, output: Output) -> None:
    summary = summarise(results.runs, ["dataset", "method", "k_offset"], SHOWN)
    output.csv("summary", summary)
    output.table("peaks", _peaks_table(results))

    _draw_means(results, output)
    for metric in SHOWN:
        part = summary[summary["metric"] == metric]
        figure = _curves(results, dict(list(part.groupby("dataset", sort=False))))
        figure.supxlabel("k − true k")
        figure.supylabel(results.metric_label(metric))
        caption = (
            f"{results.metric_label(metric)} on each dataset, with 95% t-intervals over seeds."
        )
        output.figure(f"by_dataset_{metric}", figure, caption)


def label_offsets(axes: Axes, means: pd.DataFrame, places: Any = None) -> None:
    """Label each offset with the number of datasets behind it, which changes along the curve."""
    counts = means.groupby("k_offset")["dataset"].nunique()
    labels = [f"{offset}\n({n})" for offset, n in counts.items()]
    axes.set_xticks(counts.index if places is None else places, labels, fontsize=6.5)
    axes.set_xlabel("k − true k (datasets)")


def _draw_means(results: Results, output: Output) -> None:
    means = curves(results)
    at_true_k = means[means.index.get_level_values("k_offset") == 0].droplevel("k_offset")
    changes = summarise((means - at_true_k).reset_index(), ["method", "k_offset"], SHOWN)
    levels = means.groupby(["method", "k_offset"]).mean()
    figure, panels = figures.panels(2 * len(SHOWN), len(SHOWN), (3.3, 2.3))
    colors = list(map(results.color, results.methods))
    for metric, above, below in zip(SHOWN, panels, panels[len(SHOWN) :], strict=False):
        for method, color, marker in zip(results.methods, colors, cycle(figures.MARKERS)):
            above.plot(levels.loc[method, metric], color=color, marker=marker)
        above.axvline(0, color="grey", linestyle=":", linewidth=0.8)
        above.set_ylabel(f"Mean {results.metric_label(metric)}")
        label_offsets(above, means.reset_index())
        part = changes[changes["metric"] == metric]
        series = {results.label(m): part[part["method"] == m] for m in results.methods}
        figures.dodged(below, "k_offset", series, colors)
        below.axhline(0, color="grey", linestyle=":", linewidth=0.8)
        below.set_ylabel(f"{results.metric_label(metric)} less that at the true k")
        label_offsets(below, means.reset_index(), below.get_xticks())
    figures.legend(figure)
    caption = (
        "Above: means across datasets. Those with a small true k drop out on the left, so the "
        "curves there average other datasets. Below: each dataset against its own score at the "
        "true k, with 95% t-intervals across datasets."
    )
    output.figure("misspecified_k", figure, caption)


def _curves(results: Results, parts: dict[str, pd.DataFrame]) -> Figure:
    figure, panels = figures.panels(len(parts), 5, (1.9, 1.6), sharex=True)
    for axes, (title, part) in zip(panels, parts.items(), strict=True):
        for method, rows in part.sort_values("k_offset").groupby("method"):
            color = results.color(method)
            label = results.label(method)
            figures.band(axes, rows["k_offset"], rows, color, label, marker="o")
        axes.axvline(0, color="grey", linestyle=":", linewidth=0.8)
        axes.set_title(title)
        axes.tick_params(labelbottom=True)
    figures.legend(figure)
    return figure
