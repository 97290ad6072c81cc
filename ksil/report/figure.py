"""The map as a still figure."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ksil.auto.sampling import spread_rows
from ksil.report.colors import colors_on
from ksil.report.plane import lay_out
from ksil.support.plots import panels, styled

_DRAWN_ROWS, _MOST_NUMBERED, _MOST_LISTED = 8000, 40, 24


@styled
def map_figure(prepared: np.ndarray, labels: np.ndarray, names: list[str]) -> Figure:
    drawn = spread_rows(labels, _DRAWN_ROWS)
    plane, layout = lay_out(prepared[drawn])
    colors, sizes = colors_on(plane, labels[drawn], len(names)), np.bincount(labels)
    figure, (axes,) = panels(1, 1, (8.4, 4.8))
    draw_map(axes, plane, labels[drawn], colors, dict(enumerate(map(str, range(len(names))))))
    listed = np.flatnonzero(sizes)[:_MOST_LISTED]
    dots = [Line2D([], [], color=colors[i], marker="o", markersize=6, linestyle="") for i in listed]
    entries = [f"{i}: {textwrap.shorten(names[i], 50) or '…'} ({sizes[i]:,})" for i in listed]
    figure.legend(dots, entries, loc="outside right center")
    rows = f"{len(drawn):,} of {len(labels):,}" if len(drawn) < len(labels) else f"{len(labels):,}"
    axes.set_title(f"{rows} rows, laid out by {layout}", loc="left", fontsize=8)
    return figure


def draw_map(
    axes: Axes, plane: np.ndarray, labels: np.ndarray, colors: list[str], marks: dict[int, str]
) -> None:
    size = max(6, min(40, 4000 / len(plane)))
    own = [colors[label] for label in labels]
    axes.scatter(plane[:, 0], plane[:, 1], size, own, alpha=0.7, linewidths=0)
    halo = [withStroke(linewidth=2, foreground="white")]
    for cluster in np.unique(labels)[:_MOST_NUMBERED]:
        x, y = np.median(plane[labels == cluster], axis=0)
        axes.text(
            x, y, marks[cluster], ha="center", va="center", path_effects=halo, in_layout=False
        )
    axes.set_axis_off()
