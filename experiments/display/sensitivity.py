"""How each method's score moves with the parameters of its grid."""

from collections import defaultdict
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.display import figures
from experiments.display.families import setting_of
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.harness.query.results import Results
from ksil.support.colors import COLORS

_MOST_TICKS = 8
_FEW_PANELS = 6  # More are drawn smaller, and more to a row.


def draw_sensitivity(
    results: Results,
    output: Output,
    grids: dict[str, dict[str, Standings]],
    defaults: dict[str, dict[str, str]],
) -> None:
    """A panel for each method and parameter. `grids` is by track's title, and then by method."""
    curves: dict[tuple[str, str], dict[str, pd.DataFrame]] = defaultdict(dict)
    for track, by_method in grids.items():
        for method, grid in by_method.items():
            for parameter, curve in _curves(results, grid, defaults[method]).items():
                curves[method, parameter][track] = curve
    if not curves:
        return
    layout = (3, (3.2, 2.6)) if len(curves) <= _FEW_PANELS else (4, (2.3, 1.7))
    figure, panels = figures.panels(len(curves), *layout)
    styles = dict(zip(grids, zip(cycle(COLORS), cycle(figures.MARKERS)), strict=False))
    for axes, ((method, parameter), by_track) in zip(panels, curves.items(), strict=True):
        _draw_panel(axes, by_track, styles)
        axes.set(title=results.label(method), xlabel=parameter)
    metric = results.metric_label(results.plan.config["objective"])
    figure.supylabel(f"{metric}, less that at the default", fontsize=9)
    caption = "A grey line for each dataset, and their mean."
    if len(grids) > 1:
        caption = "A line for each track: the mean over its datasets."
        figures.legend(figure)
    caption += " Any other parameter is averaged over. Each panel has a scale of its own."
    output.figure("sensitivity", figure, caption)


def _curves(results: Results, grid: Standings, defaults: dict[str, str]) -> dict[str, pd.DataFrame]:
    """By parameter: the change from the default setting, with a row for each of its values."""
    names = [name for name in results.plan.methods if name in grid.scores]
    changes = grid.scores[names].sub(grid.scores.iloc[:, 0], axis=0)
    settings = pd.DataFrame([{k: str(v) for k, v in setting_of(results, n).items()} for n in names])
    is_lopsided = settings.shape[1] > 1 and settings.isna().any(axis=None)
    settings = settings.fillna({key: defaults.get(key, "default") for key in settings})
    if is_lopsided:  # The default lies off the grid, so averaging would credit the wrong parameter.
        settings = settings.agg(",\n".join, axis=1).to_frame(", ".join(settings))
    curves = {
        parameter: changes.T.groupby(values.to_numpy(), sort=False).mean()
        for parameter, values in settings.items()
    }
    return {parameter: curve for parameter, curve in curves.items() if len(curve) > 1}


def _draw_panel(
    axes: Axes, by_track: dict[str, pd.DataFrame], styles: dict[str, tuple[str, str]]
) -> None:
    levels = list(dict.fromkeys(level for curve in by_track.values() for level in curve.index))
    numbers = pd.to_numeric(pd.Series(levels), errors="coerce")
    levels = [levels[i] for i in numbers.sort_values(na_position="first", kind="stable").index]
    places = np.arange(len(levels))
    for track, curve in by_track.items():
        curve = curve.reindex(levels)
        if len(styles) == 1:
            axes.plot(places, curve.to_numpy(), color="grey", alpha=0.3, linewidth=0.6)
        color, marker = styles[track]
        axes.plot(places, curve.mean(axis=1), color=color, marker=marker, label=track)
    axes.axhline(0, color="grey", linestyle=":", linewidth=0.8)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -0.02), max(high, 0.02))  # Or a change of nothing would fill the panel.
    step = 1 + (len(levels) - 1) // _MOST_TICKS
    ticks = ["\n".join(line[:12] for line in level.split("\n")) for level in levels[::step]]
    axes.set_xticks(places[::step], ticks)
    axes.set_xlim(-0.3, len(levels) - 0.7)
