"""Lays out the paper's figures. A panel or a bar that has not run keeps its place."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.display import figures
from experiments.display.ablations import mean_ranks
from experiments.display.summary import HEADLINE_METRICS, with_bounds
from experiments.harness.config.catalogue import metric_label
from experiments.report.cells import NOT_RUN
from experiments.report.saved_results import Part
from experiments.studies import (
    ablation_learning_rate,
    confidence,
    kpp,
    misspecified_k,
    stress,
    temperature,
)

BLUE, RED, GREY = "#1F5FB4", "#C81E1E", "#666666"
_GAP: dict[str, Any] = {"color": GREY, "style": "italic", "ha": "center", "va": "center"}


def weights(part: Part) -> Figure:
    if not part.results:
        return _blank(["Low τ", "High τ"])
    points = part.within(temperature.first_seed_weights(part.results))
    groups = points.groupby("temperature")
    figure, panels = figures.panels(len(groups), 2, (3.7, 2.4), sharex=True, sharey=True)
    scale = CenteredNorm(1, (points["weight"] - 1).abs().max())
    style: dict[str, Any] = {"cmap": "coolwarm", "norm": scale, "linewidths": 0, "rasterized": True}
    for axes, (tau, rows) in zip(panels, groups, strict=True):
        dots = axes.scatter(rows["x"], rows["y"], 5, rows["weight"], **style)
        axes.set(title=f"τ = {tau:g}", xlabel="x", ylabel="y")
    figure.colorbar(dots, ax=panels, label="Weight / cluster's mean weight")
    return figure


def accuracy_by_margin(part: Part) -> Figure:
    if not part.results:
        return _blank(part.datasets)
    figure, panels = figures.panels(len(part.datasets), 2, (3.4, 2.3))
    curves = part.within(confidence.curves(part.results))
    spaces = [("original", "Before UMAP", GREY, "--"), ("umap", "After UMAP", BLUE, "-")]
    for axes, dataset in _filled(part, panels):
        for space, label, color, linestyle in spaces:
            rows = curves[(curves["dataset"] == dataset) & (curves["space"] == space)]
            figures.band(axes, rows["percentile"], rows, color, label, linestyle=linestyle)
        axes.set(xlabel="Percentile of s", ylabel="ACC of the points above it")
    figures.legend(figure)
    return figure


def settling(part: Part) -> Figure:
    labels = {"movement": "Centre movement", "weight_correlation": "Weight correlation"}
    return _by_iteration(part, labels)


def objectives(part: Part) -> Figure:
    return _by_iteration(part, {"sse": "SSE", "silhouette": "Silhouette"})


def ari_and_sil_by_k(part: Part) -> Figure:
    return _by_k(part, {"ari": BLUE, "sil": RED})


def acc_by_k(part: Part) -> Figure:
    return _by_k(part, {"acc": BLUE})


def relative_changes(part: Part) -> Figure:
    figure, panels = figures.panels(len(kpp.SHOWN), 1, (7.2, 1.7), sharex=True)
    changes = pd.DataFrame(columns=kpp.SHOWN, dtype=float)
    if set(part.runs["method"]) == set(part.labels):
        changes = kpp.change_over(part.runs, "ksil", "kmeans")["mean"].unstack()
    changes = changes.reindex(part.datasets, columns=kpp.SHOWN)
    places = range(len(part.datasets))
    for axes, metric in zip(panels, kpp.SHOWN, strict=True):
        for x, change in enumerate(changes[metric]):
            if np.isnan(change):
                axes.text(
                    x, 0.5, NOT_RUN, rotation=90, transform=axes.get_xaxis_transform(), **_GAP
                )
                continue
            color = RED if change < 0 else BLUE
            bar = axes.bar(x, change, color=color)
            axes.bar_label(bar, [f"{change:+.2f}"], padding=1, color=color, fontsize=6.5)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.use_sticky_edges = False
        axes.margins(y=0.18)
        axes.set(ylabel=f"Change in {metric_label(metric)} (%)", xlim=(-0.6, len(places) - 0.4))
    panels[-1].set_xticks(places, part.datasets, rotation=40, ha="right", rotation_mode="anchor")
    return figure


def outliers(part: Part) -> Figure:
    count = len(part.datasets)
    figure, panels = figures.panels(len(stress.KINDS) * count, count, (3.7, 2.2))
    for row, kind in enumerate(stress.KINDS):
        for axes, dataset in _filled(part, panels[row * count :][:count], f", {kind}"):
            runs = part.runs[part.runs["dataset"] == dataset].query("contamination == @kind")
            scores = with_bounds(stress.spreads(runs), "sd").sort_values("outlier_percent")
            sides = _twin(axes, ("SIL", RED), ("ARI", BLUE))
            for side, metric, color, marker in zip(
                sides, ("sil", "ari"), (RED, BLUE), "os", strict=True
            ):
                rows = scores[scores["metric"] == metric]
                x = rows["outlier_percent"]
                label = metric_label(metric)
                figures.band(side, x, rows, color, label, marker=marker)
            axes.set_xlabel("Outliers (%)")
    return figure


def ablation_ranks(signal: Part, start: Part) -> Figure:
    figure, panels = figures.panels(2, 2, (3.7, 0.6 + 0.3 * len(signal.datasets)))
    if signal.results:
        colors = [signal.results.color(method) for method in signal.runs["method"].unique()]
        _ranks(panels[0], signal, signal.runs["method"].map(signal.labels), colors)
    if start.results:
        variants = start.runs["temperature"].map("τ0 = {:g}".format)
        _ranks(panels[1], start, variants, figures.LEVEL_COLORS)
    titles = ("Weighting signal", "Initial temperature")
    for axes, part, title in zip(panels, (signal, start), titles, strict=True):
        axes.set_title(title, pad=20)
        if not part.results:
            _mark_not_run(axes)
    return figure


def learning_rates(part: Part) -> Figure:
    if not part.results:
        return _blank([metric_label(metric) for metric in HEADLINE_METRICS])
    figure, panels = figures.panels(len(HEADLINE_METRICS), 4, (1.9, 1.9))
    for axes, metric in zip(panels, HEADLINE_METRICS, strict=True):
        rows = ablation_learning_rate.across_datasets(part.runs, metric)
        axes.errorbar(rows.index, rows["mean"], rows["error"], fmt="o-", color=BLUE, capsize=2)
        axes.set(title=metric_label(metric), xlabel="η", xticks=rows.index, xmargin=0.2)
    return figure


def _ranks(axes: Axes, part: Part, variants: pd.Series, colors: Sequence[str]) -> None:
    ranks = mean_ranks(part.runs.assign(variant=variants))
    figures.by_dataset(
        axes, part.datasets, dict(list(ranks.groupby("variant", sort=False))), colors
    )
    for y, dataset in enumerate(part.datasets):
        if y % 2:
            axes.axhspan(y - 0.5, y + 0.5, color=figures.SHADE, zorder=0)
        if not part.has(dataset):
            axes.text(0.5, y, NOT_RUN, transform=axes.get_yaxis_transform(), **_GAP)
    axes.set_xlabel("Mean rank (higher is better)")
    spacing: dict[str, Any] = {"borderaxespad": 0, "handletextpad": 0, "columnspacing": 0.8}
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, **spacing)


def _by_iteration(part: Part, labels: dict[str, str]) -> Figure:
    """The first seed's run, with the first column in blue and the second in red."""
    if not part.results:
        return _blank(part.datasets)
    figure, panels = figures.panels(len(part.datasets), 3, (3.2, 1.9))
    history = part.within(part.results.table("history"))
    for axes, dataset in _filled(part, panels):
        runs = history[history["dataset"] == dataset]
        run = runs[runs["seed"] == runs["seed"].min()].sort_values("iteration")
        sides = _twin(axes, *zip(labels.values(), (BLUE, RED), strict=True))
        for side, column, color, marker in zip(sides, labels, (BLUE, RED), "os", strict=True):
            side.plot(run["iteration"], run[column], color=color, marker=marker, markersize=2.5)
        last = run["iteration"].max()
        axes.axvline(last, color="black", linestyle=":", linewidth=0.9)
        axes.set_xlabel(f"Iteration (the last is {last})")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _by_k(part: Part, colors: dict[str, str]) -> Figure:
    names = " and ".join(metric_label(metric) for metric in colors)
    if not part.results:
        return _blank([f"Mean {names}"])
    figure, (axes,) = figures.panels(1, 1, (5, 2.6))
    means = part.within(misspecified_k.curves(part.results).reset_index())
    for (metric, color), marker in zip(colors.items(), "os", strict=False):
        curve = means.groupby("k_offset")[metric].mean()
        axes.plot(curve, color=color, marker=marker, label=metric_label(metric))
    axes.axvline(0, color=GREY, linestyle=":", linewidth=0.8)
    axes.set_ylabel(f"Mean {names}")
    misspecified_k.label_offsets(axes, means)
    if len(colors) > 1:
        axes.legend()
    return figure


def _twin(axes: Axes, left: tuple[str, str], right: tuple[str, str]) -> list[Any]:
    """A y-axis on each side, each with its (label, colour)."""
    sides = [axes, axes.twinx()]
    sides[1].spines["right"].set_visible(True)
    for side, (label, color) in zip(sides, (left, right), strict=True):
        side.set_ylabel(label, color=color)
        side.tick_params(axis="y", colors=color)
    return sides


def _filled(part: Part, panels: list[Axes], suffix: str = "") -> Iterator[tuple[Axes, str]]:
    """Titles a panel for each dataset, and yields those that have results."""
    for axes, dataset in zip(panels, part.datasets, strict=True):
        axes.set_title(dataset + suffix)
        if part.has(dataset):
            yield axes, dataset
        else:
            _mark_not_run(axes)


def _blank(titles: Sequence[str]) -> Figure:
    figure, panels = figures.panels(len(titles), len(titles))
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
        _mark_not_run(axes)
    return figure


def _mark_not_run(axes: Axes) -> None:
    axes.set(xticks=[], yticks=[], facecolor=figures.SHADE)
    axes.spines[:].set_visible(False)
    axes.text(0.5, 0.5, NOT_RUN, transform=axes.transAxes, **_GAP)
