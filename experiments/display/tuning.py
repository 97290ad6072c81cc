"""What a grid or a sweep is worth: at its default, tuned fairly, and tuned with the labels."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.display.bootstrap import bootstrap_intervals, interval_cells, interval_note
from experiments.display.families import default_values, departures, families, setting_of
from experiments.display.method_marks import MethodMarks
from experiments.display.output import Output
from experiments.display.sensitivity import draw_sensitivity
from experiments.display.standings import Standings
from experiments.display.subsets import Track, on_shared_seeds, seeds_in_words, tracks_of, tried
from experiments.display.summary import mark_best, number
from experiments.display.table import Table
from experiments.harness.query.results import Results
from experiments.harness.query.selection import describe

_FIGURES = {
    "default": "At the default",
    "chosen_elsewhere": "Chosen on the other datasets",
    "ceiling": "Chosen with the labels (a ceiling)",
}


def chosen_elsewhere(scores: pd.DataFrame) -> pd.Series:
    """Each dataset's setting: the one with the highest mean on all the other datasets."""
    return (scores.sum() - scores).round(9).idxmax(axis=1)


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
        present = set(tried(track.results)["method"])
        own = {
            method: [name for name in names if name in present]
            for method, names in settings.items()
            if names[0] in present
        }
        if own_grids := _grids(track.results, metric, own):
            grids[track.title] = own_grids
            found = {"tuning": _gains(track, own_grids, defaults), "tuned": _ranking(track, own)}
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
        found[f"{key}_place"] = merits.rank(ascending=False, method="min").astype(int)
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
