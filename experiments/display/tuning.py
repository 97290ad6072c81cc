"""What a grid or a sweep is worth: at its default, tuned fairly, and tuned with the labels."""

from collections import defaultdict

import numpy as np
import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.config.catalogue import default_config
from experiments.harness.query.results import Results
from experiments.harness.query.selection import describe

_MOST_TICKS = 8


def families(results: Results) -> dict[str, list[str]]:
    """Each method's settings, as methods. The first is its default, or the nearest to that."""
    found = defaultdict(list)
    variants = results.selection.variants
    for name in results.plan.methods:
        if name in variants:
            found[variants[name][0]].append(name)
    for method, names in found.items():
        if len(names) > 1:
            misses = _departures(results, method, names)
            names.insert(0, names.pop(misses.index(min(misses))))
    return found


def _departures(results: Results, method: str, names: list[str]) -> list[int]:
    """How many of each setting's values are not those under `params`, or else the estimator's."""
    entry = results.plan.config["method"][method]
    if not entry.get("grid"):  # In a sweep the saved `params` are those of its last job.
        entry = default_config()["method"].get(method, {})
    params = entry.get("params") or {}
    own = results.store.manifest()["defaults"]
    settings = (results.selection.variants[name][1].items() for name in names)
    return [
        sum(str(v) != str(params.get(key, own.get(f"{method}.{key}"))) for key, v in each)
        for each in settings
    ]


def entrants(results: Results) -> dict[str, str]:
    """Each method at its default setting."""
    return {method: names[0] for method, names in families(results).items()}


def chosen_elsewhere(scores: pd.DataFrame) -> pd.Series:
    """Each dataset's setting: the one with the highest mean on all the other datasets."""
    return (scores.sum() - scores).round(9).idxmax(axis=1)


def draw_tuning(results: Results, output: Output) -> None:
    metric = results.plan.config["objective"]
    grids = {
        m: Standings.of(results, metric, names)
        for m, names in families(results).items()
        if len(names) > 1
    }
    grids = {method: grid for method, grid in grids.items() if len(grid.scores)}
    if not grids:
        return
    rows = []
    records = []
    for method, grid in grids.items():
        scores, default = grid.scores, grid.scores.columns[0]
        picks = chosen_elsewhere(grid.sign * scores)
        fair = np.mean([scores.at[d, s] for d, s in picks.items()]) if len(scores) > 1 else np.nan
        means = [scores[default].mean(), fair, grid.sign * (grid.sign * scores).max(axis=1).mean()]
        best = (grid.sign * scores).mean().idxmax()
        settings = [describe(results.selection.variants[name][1]) for name in (default, best)]
        if any(_departures(results, method, [default])):
            settings[0] += " (stands in for one not run)"
        rows.append([results.label(method), *settings, *map(number, means)])
        records.append([method, metric, len(scores), *settings, *means])
    header = [
        "Method",
        "Default setting",
        "Best overall",
        "At the default",
        "Chosen on the other datasets",
        "Chosen with the labels (a ceiling)",
    ]
    note = (
        "Means over seeds, then datasets. The middle figure is what tuning can honestly give, and "
        "needs two datasets or more. The ceiling uses each dataset's own labels, which a user does "
        "not have. A default is the setting under params, or else the estimator's own."
    )
    output.table(
        "tuning",
        Table(
            f"What tuning gives, in {results.metric_label(metric)}",
            header,
            rows,
            note,
            3,
            label=f"tab:{results.plan.name}-tuning",
        ),
    )
    names = [
        "method",
        "metric",
        "datasets",
        "default_setting",
        "best_setting",
        "default",
        "chosen_elsewhere",
        "ceiling",
    ]
    output.csv("tuning", pd.DataFrame(records, columns=names))
    output.also_shown.append("tuning")
    _draw_sensitivity(results, output, grids)


def _draw_sensitivity(results: Results, output: Output, grids: dict[str, Standings]) -> None:
    curves = {}
    for method, grid in grids.items():
        settings = pd.DataFrame(
            [{k: str(v) for k, v in results.selection.variants[n][1].items()} for n in grid.scores]
        )
        for parameter, values in settings.items():
            order = [
                str(results.selection.variants[n][1].get(parameter))
                for n in results.plan.methods
                if n in grid.scores
            ]
            curve = (
                grid.scores.T.groupby(values.to_numpy())
                .mean()
                .reindex(dict.fromkeys(order))
                .dropna(how="all")
            )
            if len(curve) > 1:
                curves[method, parameter] = curve
    if not curves:
        return
    figure, panels = figures.panels(len(curves), 3, (3.2, 2.6))
    for axes, ((method, parameter), curve) in zip(panels, curves.items(), strict=True):
        if (levels := pd.to_numeric(curve.index, errors="coerce")).notna().all():
            curve = curve.iloc[np.argsort(levels)]
        places = np.arange(len(curve))
        axes.plot(places, curve.to_numpy(), color="grey", alpha=0.3, linewidth=0.6)
        axes.plot(places, curve.mean(axis=1), "o-", color="#D55E00", linewidth=2)
        step = 1 + (len(curve) - 1) // _MOST_TICKS
        axes.set_xticks(places[::step], [level[:12] for level in curve.index[::step]])
        axes.set(
            title=results.label(method),
            xlabel=parameter,
            ylabel=results.metric_label(grids[method].metric),
        )
    caption = "A grey line for each dataset, and their mean. Any other parameter is averaged over."
    output.figure("sensitivity", figure, caption)
