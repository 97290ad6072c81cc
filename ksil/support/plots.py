"""The look of every figure."""

import math
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
styled = matplotlib.rc_context(STYLE)  # A decorator, so that the user's own plots keep their look.


def panels(
    count: int,
    columns: int,
    size: tuple[float, float] = (2.4, 2.0),
    *,
    sharex: Any = False,
    sharey: Any = False,
    **layout: Any,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a grid of panels.

    Parameters
    ----------
    count : int
        The number of panels.
    columns : int
        The most panels in a row.
    size : tuple of float, default=(2.4, 2.0)
        A panel's width and height, in inches.
    sharex, sharey : bool or {"row", "col"}, default=False
        Which panels share that axis.
    **layout
        Further arguments of matplotlib's `Figure.subplots`.

    Returns
    -------
    figure : matplotlib.figure.Figure
    panels : list of matplotlib.axes.Axes
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((max(5, size[0] * columns), size[1] * rows + 0.4), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey, **layout)
    axes = list(grid.flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]
