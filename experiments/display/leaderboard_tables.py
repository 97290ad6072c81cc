"""A track's ranking, its paired tests, and its scores by dataset, by size and by suite."""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from experiments.display.comparison import (
    ALPHA,
    TRUSTED_FROM,
    bootstrap_intervals,
    interval_cells,
    interval_note,
    p_text,
    too_few,
)
from experiments.display.standings import TrackBoard
from experiments.display.summary import mark_best, number
from experiments.display.table import DASH, Table
from experiments.display.tracks import drawn_dataset
from experiments.harness.config.catalogue import SECONDS

_VERDICTS = {"win": "ahead", "loss": "behind", "tie": "not significant"}
# What a reader must know of how a track's data reached the methods.
_PREPARATIONS = {
    "mixed": (
        "Each table is encoded as the recipe does it: z-scores of numbers and ordered categories, "
        "and a column for each level of any other category, scaled so that a change of level "
        "counts as one standard deviation. A gap becomes the mean."
    )
}


def ranking_rows(board: TrackBoard) -> pd.DataFrame:
    marks = board.marks
    return (
        board.overview.join(board.intervals)
        .assign(
            datasets=len(board.standings.scores),
            developed_on=[marks.developed.get(method, 0) for method in board.methods],
            reference=["; ".join(marks.served.get(method, [])) for method in board.methods],
        )
        .reset_index()
    )


def ranking(board: TrackBoard) -> Table:
    results, standings = board.results, board.standings
    header = ["Method"]
    columns = [list(map(board.marks.label, board.methods))]
    for key, values in board.overview.items():
        if key == "rank" and not board.is_ranked:
            continue
        header.append("Mean rank" if key == "rank" else results.metric_label(key))
        if key == "rank":
            columns.append(mark_best(values, True, 2))
        elif key != SECONDS:
            cells = board.by_metric[key].mean_cells()
            columns.append([cells.get(method, DASH) for method in board.methods])
        elif values.isna().any():  # The fastest that was timed may be slower than one that was not.
            columns.append([number(value, 4) for value in values])
        else:
            columns.append(mark_best(values, True, 4))
        if key == standings.metric != SECONDS:
            header.append("95% interval")
            columns.append(interval_cells(board.intervals))
    count, n_rivals = len(standings.scores), len(board.methods) - 1
    sentences = [
        _place(board),
        f"Means over seeds, then {count} dataset{'s' * (count > 1)}; for seconds a geometric mean.",
        interval_note(count) if "95% interval" in header and count > 1 else "",
        too_few(count, "dataset", n_rivals) if n_rivals else "",
        standings.remark,
        *(each.gaps_note for each in board.by_metric.values()),
        _samples(board),
        _preparation(board),
        f"Not ranked here: {', '.join(map(results.label, board.absent))}." if board.absent else "",
        board.marks.note,
    ]
    return Table(
        board.track.heading(results.plan.title),
        header,
        [list(row) for row in zip(*columns, strict=True)],
        " ".join(filter(None, sentences)),
        label=board.track.latex_label(),
    )


def _place(board: TrackBoard) -> str:
    if not board.is_ranked:
        return f"With under {TRUSTED_FROM} datasets this track is not ranked."
    if not board.focus:
        return ""
    merits = board.standings.sign * board.overview[board.standings.metric]
    by_score = merits.rank(ascending=False, method="min")[board.focus]
    by_rank = board.overview["rank"].rank(method="min")[board.focus]
    return (
        f"{board.results.label(board.focus)} is number {by_score:.0f} of {len(merits)} by mean "
        f"{board.metric_label}, and number {by_rank:.0f} by mean rank."
    )


def _samples(board: TrackBoard) -> str:
    facts = (board.track.facts[name] for name in board.standings.scores.index)
    sampled = [each for each in facts if each.sample]
    if len(sampled) > 3:
        return f"{len(sampled)} of the datasets are samples; the table of datasets has their sizes."
    return f"Sampled: {', '.join(each.label for each in sampled)}." if sampled else ""


def _preparation(board: TrackBoard) -> str:
    if board.track.key not in _PREPARATIONS:
        return ""
    entries = board.results.plan.config["method"]
    raw = [m for m in board.methods if entries[m].get("input") == "dataframe"]
    exception = f" Given the table itself: {', '.join(map(board.results.label, raw))}."
    return _PREPARATIONS[board.track.key] + (exception if raw else "")


def test_rows(board: TrackBoard) -> pd.DataFrame | None:
    if not board.focus or len(board.standings.scored) < 2:
        return None
    rows = board.standings.against(board.focus).rename_axis("rival").reset_index()
    rows.insert(rows.columns.get_loc("behind") + 1, "focus", board.focus)
    return rows


def tests(board: TrackBoard) -> Table | None:
    found = test_rows(board)
    if found is None or not board.focus:
        return None
    found = found.sort_values("lead", ascending=board.standings.sign > 0, kind="stable")
    rows = [
        [board.marks.label(test.rival), _VERDICTS[test.outcome], number(test.lead, sign="+")]
        + [interval, f"{test.ahead} / {test.level} / {test.behind}", p_text(test.p_holm)]
        for test, interval in zip(found.itertuples(), interval_cells(found, "+z.3f"), strict=True)
    ]
    header = ["Against", "Verdict", "Mean lead", "95% interval", "Ahead / level / behind", "p"]
    count = len(board.standings.scores)
    note = (
        f"Paired over datasets. The verdict is that of a Wilcoxon signed-rank test at {ALPHA}, "
        "Holm-corrected over the rivals; it follows the ranks, and so can differ in sign from the "
        f"mean. {interval_note(count)} {too_few(count, 'dataset', len(found))} {board.marks.note}"
    )
    title = f"{board.results.label(board.focus)} against each other method, in {board.metric_label}"
    label = board.track.latex_label("tests")
    return Table(board.track.heading(title), header, rows, " ".join(note.split()), 2, label=label)


def scores(board: TrackBoard, metric: str) -> Table | None:
    standings, track = board.by_metric[metric], board.track
    if standings.scores.empty:
        return None
    table = standings.for_print(
        board.focus, track.latex_label(metric), track.facts, board.is_ranked
    )
    return replace(table, title=track.heading(table.title))


class _Factor(NamedTuple):
    label: str
    limits: tuple[float, float]  # The most in the first group, and in the second.
    groups: tuple[str, str, str]


# The limits are fixed, so that a group means the same in every run. By field of DatasetFacts.
_FACTORS = {
    "rows": _Factor("Rows", (300, 1000), ("≤300", "301–1,000", ">1,000")),
    "columns": _Factor("Columns", (10, 100), ("≤10", "11–100", ">100")),
    "classes": _Factor("k", (2, 9), ("≤2", "3–9", ">9")),
    "imbalance": _Factor("Imbalance", (1.5, 5), ("≤1.5", "1.5–5", ">5")),
}


def _groups(board: TrackBoard) -> dict[tuple[str, str], list[str]]:
    """The datasets by factor and group. A factor that puts them all in one is left out."""
    found: dict[tuple[str, str], list[str]] = {}
    for field, factor in _FACTORS.items():
        members: dict[str, list[str]] = {group: [] for group in factor.groups}
        for name in board.standings.scores.index:
            if (size := getattr(board.track.facts[name], field)) is not None:
                members[factor.groups[bisect_left(factor.limits, size)]].append(name)
        filled = {(field, group): names for group, names in members.items() if names}
        found |= filled if len(filled) > 1 else {}
    return found


def by_size_rows(board: TrackBoard) -> pd.DataFrame | None:
    standings = board.standings
    parts = {
        key: pd.DataFrame(
            {
                "datasets": len(names),
                "metric": standings.metric,
                "mean": standings.scores.loc[names].mean(),
                "rank": standings.ranks.loc[names].mean(),
            }
        ).join(bootstrap_intervals(standings.scores.loc[names]))
        for key, names in _groups(board).items()
    }
    return pd.concat(parts, names=["factor", "group", "method"]).reset_index() if parts else None


def by_size(board: TrackBoard) -> Table | None:
    groups = {
        f"{_FACTORS[field].label} {group}": names
        for (field, group), names in _groups(board).items()
    }
    note = (
        "With the number of datasets. Sizes are those of the matrix that is clustered, and "
        "imbalance is the largest class over the smallest. The groups share datasets, so they "
        "show where a method does well, and not why."
    )
    return _table(board, groups, "size and imbalance", "breakdown", note)


def by_suite(board: TrackBoard) -> Table | None:
    groups: dict[str, list[str]] = {}
    for name in board.standings.scores.index:
        suite = drawn_dataset(board.results, name).name.rpartition("/")[0]
        groups.setdefault(suite or "others", []).append(name)
    return _table(board, groups, "suite", "suites", "With the number of datasets.")


def _table(
    board: TrackBoard, groups: dict[str, list[str]], by: str, label: str, note: str
) -> Table | None:
    if len(groups) < 2:
        return None
    columns = [board.standings.mean_cells(names) for names in groups.values()]
    return Table(
        board.track.heading(f"Mean {board.metric_label} by {by}"),
        ["Method", *(f"{group} ({len(names)})" for group, names in groups.items())],
        [[board.marks.label(m), *(cells[m] for cells in columns)] for m in board.methods],
        f"{note} {board.marks.note}".strip(),
        label=board.track.latex_label(label),
    )
