"""What a grid or a sweep is worth, and how each method's score moves with its parameters."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.display import figures
from experiments.display.comparison import bootstrap_intervals, interval_cells, interval_note
from experiments.display.methods import (
    MethodMarks,
    default_values,
    departures,
    families,
    setting_of,
)
from experiments.display.output import Output
from experiments.display.standings import Standings, is_ranked
from experiments.display.summary import mark_best, number
from experiments.display.table import Table
from experiments.display.tracks import Track, on_shared_seeds, seeds_in_words, tracks_of
from experiments.harness.results import Results
from experiments.harness.selection import describe
from ksil.support.colors import COLORS

_FIGURES = {
    "default": "At the default",
    "chosen_elsewhere": "Chosen on the other datasets",
    "ceiling": "Chosen with the labels (a ceiling)",
}
_MOST_TICKS = 8
_FEW_PANELS = 6  # More are drawn smaller, and more to a row.


def chosen_elsewhere(scores: pd.DataFrame) -> pd.Series:
    """Each dataset's setting: the one with the highest mean on all the other datasets."""
    return (scores.sum() - scores).round(9).fillna(-np.inf).idxmax(axis=1)


def draw_tuning(results: Results, output: Output) -> None:
    """For each track: what tuning gives each method, and the methods ranked once all are tuned."""
    settings = families(results)
    if all(len(names) == 1 for names in settings.values()):
        return
    metric = results.plan.config["objective"]
    recorded = results.store.manifest()["defaults"]
    defaults = {method: default_values(results, method, recorded) for method in settings}
    tables: dict[str, dict[str, Table]] = {"tuning": {}, "tuned": {}}
    rows: dict[str, list[pd.DataFrame]] = {"tuning": [], "tuned": []}
    grids = {}
    for track in tracks_of(results):
        present = set(track.results.runs["method"])
        own = {
            method: [name for name in names if name in present]
            for method, names in settings.items()
            if names[0] in present
        }
        if own_grids := _grids(track.results, metric, own):
            grids[track.title] = own_grids
            ranking = _ranking(track, own) if is_ranked(results, track) else None
            found = {"tuning": _gains(track, own_grids, defaults), "tuned": ranking}
            for name, made in found.items():
                if made:
                    tables[name][track.key] = made[0]
                    rows[name].append(made[1].assign(track=track.key))
    for name, by_track in tables.items():
        if by_track:
            output.sections(name, by_track)
            output.csv(name, pd.concat(rows[name]))
    # Of a whole field's tables, the ranking is the one to read.
    is_field = tables["tuned"] and any(len(each) > 1 for each in grids.values())
    output.also_shown.append("tuned" if is_field else "tuning")
    draw_sensitivity(results, output, grids, defaults)


def _grids(results: Results, metric: str, settings: dict[str, list[str]]) -> dict[str, Standings]:
    """The standings of each method's settings, at the seeds that all settings of all share."""
    settings = {method: names for method, names in settings.items() if len(names) > 1}
    shared = on_shared_seeds(results, [name for names in settings.values() for name in names])
    if shared.runs.empty:
        return {}
    grids = {method: Standings.of(shared, metric, names) for method, names in settings.items()}
    return {method: grid for method, grid in grids.items() if len(grid.scores)}


def _at(cells: pd.DataFrame, picks: pd.Series) -> pd.Series:
    return pd.Series({dataset: cells.at[dataset, name] for dataset, name in picks.items()})


def _gains(
    track: Track, grids: dict[str, Standings], defaults: dict[str, dict[str, str]]
) -> tuple[Table, pd.DataFrame]:
    results = track.results
    records: list[dict[str, Any]] = []
    for method, grid in grids.items():
        scores, merits = grid.scores, grid.sign * grid.scores
        default, best = (
            setting_of(results, n) for n in (scores.columns[0], merits.mean().idxmax())
        )
        stands_in = " (stands in for one not run)" if departures(default, defaults[method]) else ""
        if not default:  # The method as it is: the grid's parameters have their own values.
            keys = dict.fromkeys(key for name in scores for key in setting_of(results, name))
            default = {key: defaults[method].get(key, "default") for key in keys}
        fair = _at(scores, chosen_elsewhere(merits)).mean() if len(scores) > 1 else np.nan
        records.append(
            {
                "method": method,
                "metric": grid.metric,
                "datasets": len(scores),
                "default_setting": describe(default) + stands_in,
                "best_setting": describe(best or default),
                "default": scores.iloc[:, 0].mean(),
                "chosen_elsewhere": fair,
                "ceiling": grid.sign * merits.max(axis=1).mean(),
            }
        )
    first = next(iter(grids.values()))
    marks = _marks(first.results, {method: list(grid.scores) for method, grid in grids.items()})
    rows = [
        [marks.label(record["method"]), record["default_setting"], record["best_setting"]]
        + [number(record[key]) for key in _FIGURES]
        for record in records
    ]
    note = (
        f"Means over the {seeds_in_words(first.results)} that all settings share, then datasets. "
        "The middle figure is what tuning can honestly give, and needs two datasets or more. The "
        "ceiling uses each dataset's own labels, which a user does not have. A default is the "
        f"setting under params, or else the estimator's own. {marks.note}"
    )
    title = track.heading(f"What tuning gives, in {results.metric_label(first.metric)}")
    header = ["Method", "Default setting", "Best overall", *_FIGURES.values()]
    table = Table(title, header, rows, note.strip(), 3, label=track.latex_label("tuning"))
    return table, pd.DataFrame(records)


def _ranking(track: Track, settings: dict[str, list[str]]) -> tuple[Table, pd.DataFrame] | None:
    """The methods by their score under the setting that the track's other datasets choose."""
    names = [name for each in settings.values() for name in each]
    results = on_shared_seeds(track.results, names)
    if len(settings) < 2 or results.runs.empty:
        return None
    field = Standings.of(results, results.plan.config["objective"], names)
    if len(field.scores) < 2:
        return None
    picks = {m: chosen_elsewhere(field.sign * field.scores[own]) for m, own in settings.items()}
    scores, is_failed = (
        pd.DataFrame({method: _at(cells, each) for method, each in picks.items()})
        for cells in (field.scores, field.is_failed)
    )
    untuned = pd.Series({method: field.scores[own[0]].mean() for method, own in settings.items()})
    found = pd.DataFrame(
        {
            "settings": {method: len(own) for method, own in settings.items()},
            "default": untuned,
            "tuned": scores.mean(),
            "rank": Standings(results, field.metric, scores, is_failed).ranks.mean(),
        }
    ).join(bootstrap_intervals(scores))
    for key in ("default", "tuned"):
        merits = field.sign * found[key].round(9)
        found[f"{key}_place"] = merits.rank(
            ascending=False, method="min", na_option="bottom"
        ).astype(int)
    found = found.sort_values("tuned_place", kind="stable").rename_axis("method")

    marks = _marks(results, settings)
    columns = {
        "Method": list(map(marks.label, found.index)),
        "Place": list(map(str, found["tuned_place"])),
        "Mean rank": mark_best(found["rank"], True, 2),
        "Tuned": mark_best(found["tuned"], field.sign < 0),
        "95% interval": interval_cells(found),
        "At the default": mark_best(found["default"], field.sign < 0),
        "Place at the default": list(map(str, found["default_place"])),
        "Settings": list(map(str, found["settings"])),
    }
    note = (
        "On each dataset a method has the setting that does best on the track's other datasets. "
        f"Means over the {seeds_in_words(results)} that all settings share, then {len(scores)} "
        f"datasets. {interval_note(len(scores))} They hold the chosen settings fixed. "
        f"{field.remark} {marks.note}"
    )
    title = track.heading(f"Tuned against tuned, in {results.metric_label(field.metric)}")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    table = Table(title, [*columns], rows, " ".join(note.split()), label=track.latex_label("tuned"))
    return table, found.assign(metric=field.metric, datasets=len(scores)).reset_index()


def _marks(results: Results, settings: dict[str, list[str]]) -> MethodMarks:
    """The marks of whole methods, each of which has those of all its settings."""
    methods = {name: method for method, names in settings.items() for name in names}
    runs = results.runs.assign(method=results.runs["method"].map(methods))
    merged = Results(results.plan, results.store, runs, results.selection)
    return MethodMarks.of(merged, results.datasets, list(settings))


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
