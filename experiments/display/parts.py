"""The methods on other forms of the data: under the recipe's preparation, and on all the rows."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from experiments.display.comparison import bootstrap_intervals, interval_cells, interval_note
from experiments.display.standings import Standings, TrackBoard
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.display.tracks import only, seeds_in_words
from experiments.harness.config.method import ALL_ROWS, PART, PREPARED
from experiments.harness.results import Results

_WORDS = {  # The title, the two columns, and a remark.
    PREPARED: (
        "With the recipe's preparation",
        ["Usual", "Prepared"],
        "Each method is given the matrix that the recipe prepares, with no tuning.",
    ),
    ALL_ROWS: (
        "On all the rows",
        ["On the sample", "On all rows"],
        "Only the methods that scale, and the datasets of which the other tables take a sample.",
    ),
}
_USUAL = "usual"


def part_of(board: TrackBoard, part: str) -> Results | None:
    """A part's rows, under their methods' usual names. None if they are just the usual ones."""
    results, variants = board.results, board.results.selection.variants
    entrants = {variants[name][0]: name for name in board.methods}
    names = {
        name: entrants[method]
        for name, (method, variant) in variants.items()
        if variant == {PART: part} and method in entrants
    }
    found = only(results, "method", names)
    if found.runs["trial"].isin(only(results, "method", board.methods).runs["trial"]).all():
        return None
    runs, failures = (r.assign(method=r["method"].map(names)) for r in (found.runs, found.failures))
    return replace(found, runs=runs, selection=replace(found.selection, failures=failures))


def _standings(board: TrackBoard, results: Results) -> Standings:
    present = {*results.runs["method"], *results.failures["method"]}
    return Standings.of(results, board.standings.metric, [m for m in board.methods if m in present])


def _pair(board: TrackBoard, part: str) -> tuple[Standings, Standings] | None:
    """The usual standings and the part's, of the same methods, datasets and seeds."""
    if not (results := part_of(board, part)):
        return None
    after = _standings(board, results)
    usual = only(
        only(board.results, "seed", set(results.runs["seed"])), "dataset", after.scores.index
    )
    if usual.runs.empty:
        return None
    return Standings.of(usual, after.metric, list(after.scores)), after


def change_rows(board: TrackBoard, part: str) -> pd.DataFrame | None:
    if not (pair := _pair(board, part)):
        return None
    before, after = pair
    changes = (after.scores - before.scores).dropna(how="all")
    columns = {"metric": after.metric, "datasets": len(changes), _USUAL: before.scores.mean()}
    columns |= {part: after.scores.mean(), "change": changes.mean()}
    return (
        pd.DataFrame(columns).join(bootstrap_intervals(changes)).rename_axis("method").reset_index()
    )


def changes(board: TrackBoard, part: str) -> Table | None:
    found, pair = change_rows(board, part), _pair(board, part)
    if found is None or not pair:
        return None
    title, header, remark = _WORDS[part]
    before, after = (each.mean_cells() for each in pair)
    intervals = interval_cells(found, "+z.3f")
    rows = [
        [board.marks.label(m), before[m], after[m], number(change, sign="+"), interval]
        for m, change, interval in zip(found["method"], found["change"], intervals, strict=True)
    ]
    count = len(pair[1].scores)
    note = (
        f"{remark} Both columns are means over {seeds_in_words(pair[1].results)}, then {count} "
        f"dataset(s). {interval_note(count)} {pair[1].remark} {board.marks.note}"
    )
    return Table(
        board.track.heading(f"{title}, in {board.metric_label}"),
        ["Method", *header, "Change", "95% interval"],
        rows,
        " ".join(note.split()),
        label=board.track.latex_label(part),
    )


def scores_on_all_rows(board: TrackBoard) -> Table | None:
    if not (pair := _pair(board, ALL_ROWS)):
        return None
    facts = {name: replace(f, rows=f.source_rows) for name, f in board.track.facts.items()}
    label = board.track.latex_label(pair[1].metric, ALL_ROWS)
    table = pair[1].for_print(None, label, facts, is_ranked=False)
    return replace(table, title=board.track.heading(f"{table.title}, with all their rows"))


def lead_rows(board: TrackBoard) -> pd.DataFrame | None:
    """The focus and the recipe, each against k-means and against the best rival, as prepared alike.

    The recipe prepares the data itself, so it meets the rivals under both preparations.
    """
    results, usual = board.results, board.standings
    recipe, baseline = results.role("recipe"), results.role("baseline")
    prepared = part_of(board, PREPARED)
    found = []
    for method in (m for m in dict.fromkeys([board.focus, recipe]) if m in usual.scored):
        fields = {_USUAL: usual}
        if method == recipe and prepared:
            fields[PREPARED] = _standings(board, prepared)
        for preparation, field in fields.items():
            rivals = field.scores[[m for m in field.scored if m not in (method, recipe)]]
            leads = rivals.rsub(usual.scores[method], axis=0).dropna().round(9)
            keys = {"method": method, "preparation": preparation, "metric": usual.metric}
            found += [keys | each for each in _leads(leads, usual.sign, baseline)]
    return pd.DataFrame(found) if found else None


def _leads(leads: pd.DataFrame, sign: int, baseline: str | None) -> Iterator[dict[str, object]]:
    if leads.empty:
        return
    gains, intervals = sign * leads, bootstrap_intervals(leads)
    for role, rival in {"baseline": baseline, "best": gains.mean().idxmin()}.items():
        if rival in leads:
            yield {
                "role": role,
                "rival": rival,
                "datasets": len(leads),
                "lead": leads[rival].mean(),
                **intervals.loc[rival],
                "ahead": (gains[rival] > 0).sum(),
                "level": (gains[rival] == 0).sum(),
                "behind": (gains[rival] < 0).sum(),
            }


def leads(board: TrackBoard) -> Table | None:
    if (found := lead_rows(board)) is None:
        return None
    found = found.drop_duplicates(["method", "preparation", "rival"], keep="last")
    label = board.marks.label
    rows = [
        [label(row.method), label(row.rival) + " (the best)" * (row.role == "best")]
        + ["the recipe's" if row.preparation == PREPARED else _USUAL, number(row.lead, sign="+")]
        + [interval, f"{row.ahead} / {row.level} / {row.behind}"]
        for row, interval in zip(found.itertuples(), interval_cells(found, "+z.3f"), strict=True)
    ]
    count = len(board.standings.scores)
    note = (
        f"Paired over {count} dataset(s). The best rival has the best mean on them, and is never "
        f"the recipe. {interval_note(count)} They hold that choice fixed. {board.marks.note}"
    )
    return Table(
        board.track.heading(f"Leads, in {board.metric_label}"),
        [
            "Method",
            "Against",
            "Its preparation",
            "Mean lead",
            "95% interval",
            "Ahead / level / behind",
        ],
        rows,
        note.strip(),
        n_keys=3,
        label=board.track.latex_label("leads"),
    )
