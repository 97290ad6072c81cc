"""The look of every figure, and the layouts that several studies share."""

import io
import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "axes.formatter.useoffset": False,
}
matplotlib.rcParams.update(STYLE)

# For a setting's levels. None of them is a method's colour.
LEVEL_COLORS = ("#A9A1D6", "#6A5ACD", "#21145F")
MARKERS = "osD^vP*X"


def panels(
    count: int, columns: int, size: tuple[float, float] = (2.4, 2.0), **sharing: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((max(5, size[0] * columns), size[1] * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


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


def render(figure: Figure) -> dict[str, bytes]:
    """The figure as PNG and PDF. The same figure gives the same bytes."""
    raw, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
    figure.savefig(raw, format="png", dpi=150, pil_kwargs={"compress_level": 0})
    # A palette cuts the size to a third, and plots have few colours.
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(png, "PNG")
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", dpi=150, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
