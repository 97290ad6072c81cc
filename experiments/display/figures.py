"""The look of every figure, and the layouts that several studies share."""

import io
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ksil.display.plots import STYLE as STYLE
from ksil.display.plots import panels as panels

# For a setting's levels. None of them is a method's colour.
LEVEL_COLORS = ("#A9A1D6", "#6A5ACD", "#21145F")
MARKERS = "osD^vP*X"


def legend(figure: Figure) -> None:
    """One legend above all panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = max(2, int(figure.get_figwidth() / 1.35))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def band(axes: Axes, x: Any, rows: pd.DataFrame, color: str, label: str, **style: Any) -> None:
    """A line through `rows["mean"]`, with its interval shaded."""
    axes.plot(x, rows["mean"], color=color, label=label, **style)
    axes.fill_between(x, rows["ci_low"], rows["ci_high"], color=color, alpha=0.15, linewidth=0)


def by_dataset(
    axes: Axes,
    datasets: Sequence[str],
    series: dict[str, pd.DataFrame],
    colors: Sequence[str],
    bars: bool = False,
) -> None:
    """A row for each dataset, with a dot or bar and an interval for each series."""
    height = 0.8 / len(series)
    for i, ((label, rows), color) in enumerate(zip(series.items(), cycle(colors))):
        rows = rows.set_index("dataset").reindex(datasets)
        y = np.arange(len(datasets)) - 0.4 + height * (i + 0.5)
        if bars:
            axes.barh(y, rows["mean"], height, color=color, label=label)
        else:
            axes.plot(rows["mean"], y, MARKERS[i % len(MARKERS)], color=color, label=label)
        axes.hlines(y, rows["ci_low"], rows["ci_high"], "black" if bars else color, linewidth=0.8)
    axes.set_yticks(range(len(datasets)), datasets)
    axes.set_ylim(len(datasets) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)


def dataset_panels(count: int, n_datasets: int, row: float = 0.24) -> tuple[Figure, list[Axes]]:
    """Side-by-side panels for `by_dataset`."""
    return panels(count, count, (2.5, 0.9 + row * n_datasets), sharey=True)


def rank_diagram(axes: Axes, ranks: pd.Series, critical: float, colors: dict[str, str]) -> None:
    """Mean ranks on an axis. A bar joins those that differ by less than the ruler's length."""
    ranks, n = ranks.sort_values(kind="stable"), len(ranks)
    reach = np.searchsorted(ranks, ranks + critical) - 1
    groups = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    for level, (i, j) in enumerate(groups, 1):
        axes.plot(ranks.iloc[[i, j]], [0.4 * level] * 2, "k", linewidth=2.5, zorder=3)
    for i, (name, rank) in enumerate(ranks.items()):
        is_left, depth = i < n / 2, 0.4 * len(groups) + 1 + min(i, n - 1 - i)
        edge = 0.8 if is_left else n + 0.2
        axes.plot([rank, rank, edge], [0, depth, depth], color=colors[name], linewidth=1)
        text = f"{name} ({rank:.1f}) " if is_left else f" ({rank:.1f}) {name}"
        axes.text(edge, depth, text, ha="right" if is_left else "left", va="center")
    axes.plot([1, 1 + critical], [-1.7] * 2, "k|-", linewidth=1, clip_on=False)
    axes.text(1, -2, f"Critical difference: {critical:.2f}", fontsize=7)
    axes.set(xlim=(0.8, n + 0.2), ylim=(0.4 * len(groups) + n / 2 + 1, -2.8), yticks=[])
    axes.set_xticks(range(1, n + 1, 1 + n // 13))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0), bounds=(1, n))
    axes.xaxis.tick_top()


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF. The same figure gives the same bytes."""
    raw, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="png", dpi=150, pil_kwargs={"compress_level": 0})
    # A palette cuts the size to a third, and plots have few colours.
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(png, "PNG")
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", dpi=150, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
