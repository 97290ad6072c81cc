"""The look of every figure, and the layouts that several studies share."""

import io
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image

from ksil.support.plots import panels

# For a setting's levels. None of them is a method's colour.
LEVEL_COLORS = ("#A9A1D6", "#6A5ACD", "#21145F")
MARKERS = "osD^vP*X"
SHADE = "#F2F2F2"


def legend(figure: Figure) -> None:
    """Put one legend above all panels, with each label once.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        A figure whose lines and marks have labels.
    """
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    columns = max(2, int(figure.get_figwidth() / 1.35))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def band(axes: Axes, x: Any, rows: pd.DataFrame, color: str, label: str, **style: Any) -> None:
    """Draw a line through some means, with their interval shaded.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The panel to draw on.
    x : array-like
        Each mean's place.
    rows : DataFrame
        With `mean`, `ci_low` and `ci_high`, as `summarise` gives them.
    color : str
        The colour of the line and its shade.
    label : str
        The line's name in the legend.
    **style
        Properties of a matplotlib line, such as `marker` and `linestyle`.
    """
    axes.plot(x, rows["mean"], color=color, label=label, **style)
    axes.fill_between(x, rows["ci_low"], rows["ci_high"], color=color, alpha=0.15, linewidth=0)


def dodged(
    axes: Axes,
    x: str,
    series: dict[str, pd.DataFrame],
    colors: Sequence[str],
    focus: str | None = None,
) -> None:
    """Draw dots and their intervals, with the series side by side at each level of a setting.

    No line joins the dots: shifted, a falling one would look higher.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The panel to draw on.
    x : str
        The column that holds the levels, which are numbers.
    series : dict of DataFrame
        Rows of `summarise`, by their name in the legend.
    colors : sequence of str
        A colour for each series.
    focus : str, optional
        The one series whose dots are filled. By default, all are.
    """
    levels = sorted({level for rows in series.values() for level in rows[x]})
    for i, ((label, rows), color) in enumerate(zip(series.items(), cycle(colors))):
        rows = rows.set_index(x).reindex(levels)
        places = np.arange(len(levels)) + 0.7 * ((i + 0.5) / len(series) - 0.5)
        fill = color if focus in (None, label) else "white"
        style: dict[str, Any] = {"marker": MARKERS[i % len(MARKERS)], "markerfacecolor": fill}
        axes.plot(places, rows["mean"], color=color, label=label, linestyle="", **style)
        axes.vlines(places, rows["ci_low"], rows["ci_high"], color, linewidth=0.6, zorder=1)
    for place in range(1, len(levels), 2):
        axes.axvspan(place - 0.5, place + 0.5, color=SHADE, zorder=0)
    axes.grid(axis="y", alpha=0.25)
    axes.set_axisbelow(True)
    axes.set_xticks(range(len(levels)), [f"{level:g}" for level in levels])
    axes.set_xlim(-0.6, len(levels) - 0.4)


def by_dataset(
    axes: Axes,
    datasets: Sequence[str],
    series: dict[str, pd.DataFrame],
    colors: Sequence[str],
    bars: bool = False,
) -> None:
    """Draw a row for each dataset, with a dot or a bar and an interval for each series.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The panel to draw on.
    datasets : sequence of str
        The rows, from the top.
    series : dict of DataFrame
        Rows of `summarise` with a `dataset` column, by their name in the legend.
    colors : sequence of str
        A colour for each series.
    bars : bool, default=False
        Whether to draw bars in place of dots.
    """
    height = 0.8 / len(series)
    for i, ((label, rows), color) in enumerate(zip(series.items(), cycle(colors))):
        rows = rows.set_index("dataset").reindex(datasets)
        y = np.arange(len(datasets)) - 0.4 + height * (i + 0.5)
        if bars:
            axes.barh(y, rows["mean"], height, color=color, label=label)
        else:
            axes.plot(rows["mean"], y, MARKERS[i % len(MARKERS)], color=color, label=label)
        lines = axes.hlines(y, rows["ci_low"], rows["ci_high"], color, linewidth=0.8)
        if bars:  # The halo keeps an interval visible on a dark bar.
            lines.set(color="black", path_effects=[withStroke(linewidth=1.8, foreground="white")])
    axes.set_yticks(range(len(datasets)), datasets)
    axes.set_ylim(len(datasets) - 0.5, -0.5)
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)


def dataset_panels(count: int, n_datasets: int, row: float = 0.24) -> tuple[Figure, list[Axes]]:
    """Make a figure of side-by-side panels for `by_dataset`.

    Parameters
    ----------
    count : int
        The number of panels.
    n_datasets : int
        The number of rows in each.
    row : float, default=0.24
        A row's height, in inches.

    Returns
    -------
    figure : matplotlib.figure.Figure
    panels : list of matplotlib.axes.Axes
    """
    return panels(count, count, (2.5, 0.9 + row * n_datasets), sharey=True)


def rank_diagram(
    axes: Axes, ranks: pd.Series, level: Sequence[str], colors: dict[str, str]
) -> None:
    """Mean ranks on an axis, by label. Dots tie those in `level`, whose first is in bold."""
    ranks = ranks.sort_values(kind="stable")
    n = len(ranks)
    left, right = 1 - 0.03 * n, n + 0.03 * n
    for i, (name, rank) in enumerate(ranks.items()):
        is_left, depth = i < n / 2, 1.5 + min(i, n - 1 - i)
        edge = left if is_left else right
        axes.plot([rank, rank, edge], [0, depth, depth], color=colors[name], linewidth=1)
        text = f"{name} ({rank:.1f}) " if is_left else f" ({rank:.1f}) {name}"
        weight = "bold" if name in level[:1] else "normal"
        axes.text(edge, depth, text, ha="right" if is_left else "left", va="center", weight=weight)
    if len(level) > 1:
        tied = ranks[list(level)].sort_values()
        axes.plot(tied, [0.7] * len(tied), "ko-", linewidth=0.6, markersize=4, zorder=3)
    axes.set(xlim=(left, right), ylim=(1.5 + n / 2, -1.3), yticks=[])
    axes.set_xticks(range(1, n + 1, 1 + n // 17))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, position=("data", 0), bounds=(1, n))
    axes.xaxis.tick_top()


def rank_panels(count: int, n_methods: int) -> tuple[Figure, list[Axes]]:
    """Panels for `rank_diagram`, which grow with the methods so that no names overlap."""
    return panels(count, 2, (4.4 + 0.08 * n_methods, 1.3 + 0.13 * n_methods))


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF. The same figure gives the same bytes."""
    raw, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="png", dpi=150, pil_kwargs={"compress_level": 0})
    # A palette cuts the size to a third, and plots have few colours.
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(png, "PNG")
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", dpi=150, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
