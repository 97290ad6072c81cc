"""Draws a leaderboard: each track's standings, tests and figures, and one page of them all."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from experiments.display import figures, leaderboard_tables, parts, ranks
from experiments.display.ablations import draw_ablations
from experiments.display.credits import add_bibliography, draw_datasets
from experiments.display.leaderboard_page import leaderboard_page
from experiments.display.leaderboard_tables import by_size, by_size_rows, by_suite
from experiments.display.methods import entrants
from experiments.display.output import Output
from experiments.display.standings import TrackBoard, boards_of
from experiments.display.summary import summarise
from experiments.display.table import Table
from experiments.display.tracks import facts_of
from experiments.display.tuning import draw_tuning
from experiments.harness.config.catalogue import SECONDS
from experiments.harness.config.method import ALL_ROWS, PREPARED
from experiments.harness.config.schema import MethodName, Names, parse_names
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.results import Results

# The experiment's keys that are read here.
OPTIONS = {"focus": MethodName, "baseline": MethodName, "recipe": MethodName, "metrics": Names}
TableMaker = Callable[[TrackBoard], Table | None]
_WIDTH = 7  # Inches: the two columns of a page.
_SPLITS = {
    "development": "Split: development.",
    "test": "Split: test, which is held out.",
    "all": "Splits: development and test, pooled.",
}


def draw_leaderboard(
    results: Results, output: Output, further: Mapping[str, TableMaker] | None = None
) -> list[TrackBoard]:
    """Add a whole leaderboard to the output, and give each track's board.

    `further` names tables of the study's own, each with a function that makes a track's section.
    They follow the ranking, in the page too.
    """
    methods = entrants(results)
    focus = methods[_focus(results, list(methods))]
    metrics = _metrics(results)
    boards = boards_of(results, list(methods.values()), metrics, focus)
    if not boards:
        raise UsageError("No dataset has results of every method. Name fewer with methods=.")

    output.caveat = f"{_SPLITS[results.plan.split]} {output.caveat}".strip()

    def add_rows(name: str, make: Callable[[TrackBoard], pd.DataFrame | None]) -> None:
        found = [rows.assign(track=b.track.key) for b in boards if (rows := make(b)) is not None]
        if found:
            output.csv(name, pd.concat(found).assign(split=results.plan.split))

    def add_table(name: str, make: TableMaker) -> None:
        output.sections(name, {b.track.key: table for b in boards if (table := make(b))})

    saved = [*results.metrics, SECONDS]
    summary = summarise(results.runs, ["dataset", "method"], saved)
    tracks = {name: facts.track for name, facts in facts_of(results).items()}
    output.csv("summary", summary.assign(track=summary["dataset"].map(tracks)))
    add_rows("leaderboard", leaderboard_tables.ranking_rows)
    add_rows("paired_tests", leaderboard_tables.test_rows)
    add_rows("breakdown", by_size_rows)

    add_table("leaderboard", leaderboard_tables.ranking)
    for name, make in (further or {}).items():
        add_table(name, make)
    add_rows("leads", parts.lead_rows)
    add_table("leads", parts.leads)
    for part in (PREPARED, ALL_ROWS):
        add_rows(part, partial(parts.change_rows, part=part))
        add_table(part, partial(parts.changes, part=part))
    add_table("scores_all_rows", parts.scores_on_all_rows)
    add_table("paired_tests", leaderboard_tables.tests)
    add_table("breakdown", by_size)
    add_table("suites", by_suite)
    draw_ranks(boards, output)
    draw_costs(boards, output)
    draw_tuning(results, output)
    draw_ablations(results, output)
    on_page = list(output.tables)  # The page has views of its own in the place of the rest.

    for metric in metrics:
        tables = {b.track.key: leaderboard_tables.scores(b, metric) for b in boards}
        output.sections(f"scores_{metric}", {key: each for key, each in tables.items() if each})
    draw_datasets(results, output)
    add_bibliography(results, output, metrics)
    page = leaderboard_page(results, boards, focus, output, on_page)
    output.files["leaderboard.html"] = page.encode()
    return boards


def _focus(results: Results, methods: list[str]) -> str:
    if focus := results.role("focus"):
        require_choice("focus method", focus, methods)
        return focus
    return next((m for m in methods if "folder" in results.plan.config["method"][m]), methods[0])


def _metrics(results: Results) -> list[str]:
    """The objective, the experiment's metrics and the user's own, as far as they were saved."""
    config = results.plan.config
    saved = [*results.metrics, SECONDS]
    require_choice("saved metric", config["objective"], saved)
    listed = parse_names(results.plan.options.get("metrics"))
    for metric in listed:
        require_choice("metric", metric, [*config["metric"], SECONDS])
    own = [name for name in results.metrics if "folder" in config["metric"][name]]
    return [name for name in dict.fromkeys([config["objective"], *listed, *own]) if name in saved]


def draw_ranks(boards: list[TrackBoard], output: Output) -> None:
    if boards := [board for board in boards if len(board.methods) > 1 and board.is_ranked]:
        height = 1.1 + 0.11 * max(len(board.methods) for board in boards)
        captions = [f"{ranks.CAPTION} {board.marks.note}".strip() for board in boards]
        _add(output, "critical_difference", boards, _rank_panel, height, captions)


def draw_costs(boards: list[TrackBoard], output: Output) -> None:
    if boards := [board for board in boards if board.overview[SECONDS].notna().any()]:
        caption = "The line is the best score to be had in that time."
        captions = [f"{caption} {_untimed_note(board)}".strip() for board in boards]
        _add(output, "quality_time", boards, _cost_panel, 3.4, captions)


def _add(
    output: Output,
    name: str,
    boards: list[TrackBoard],
    draw: Callable[[Axes, TrackBoard], None],
    height: float,
    captions: list[str],
) -> None:
    """A figure with a panel for each track, and where there are several, a figure for each too."""

    def add(key: str, shown: list[TrackBoard], caption: str) -> None:
        figure, panels = figures.panels(len(shown), 1, (_WIDTH, height))
        for axes, board in zip(panels, shown, strict=True):
            draw(axes, board)
        output.figure(key, figure, caption)

    is_alone = boards[0].track.count == 1
    for board, caption in zip(boards, captions, strict=True):
        key = name if is_alone else f"{name}_{board.track.key}"
        add(key, [board], caption)
        output.tracks[key] = board.track.key
    if not is_alone:
        add(name, boards, "")
        del output.captions[name]  # So that a page does not show each panel twice.


def _rank_panel(axes: Axes, board: TrackBoard) -> None:
    ranks.rank_panel(axes, board.standings, board.focus, board.marks)
    count = len(board.standings.scores)
    title = f"Mean rank by {board.metric_label} on {count} dataset{'s' * (count > 1)}"
    axes.set_title(board.track.heading(title))


def _untimed_note(board: TrackBoard) -> str:
    count = board.overview[SECONDS].isna().sum()
    return f"Only methods that were timed here are shown; {count} more were not." if count else ""


def _cost_panel(axes: Axes, board: TrackBoard) -> None:
    results, metric, sign = board.results, board.standings.metric, board.standings.sign
    timed = board.overview.dropna(subset=SECONDS)
    order = list(entrants(results).values())  # So that a method has one marker on every track.
    for method, row in timed.iterrows():
        marker = figures.MARKERS[order.index(method) % len(figures.MARKERS)]
        color, label = results.color(method), board.marks.label(method)
        axes.scatter(row[SECONDS], row[metric], 45, color, marker=marker, label=label)
    by_time = timed.sort_values(SECONDS)
    front = sign * (sign * by_time[metric]).cummax()
    axes.step(by_time[SECONDS], front, where="post", color="grey", linewidth=0.7, zorder=0)
    axes.set(
        xscale="log",
        xlabel=f"Seconds a fit (geometric mean). {_untimed_note(board)}".strip().rstrip("."),
        ylabel=f"Mean {board.metric_label}",
        title=board.track.title if board.track.count > 1 else "",
    )
    low, high = axes.get_xlim()
    axes.set_xlim(low / 1.6, high * 1.6)  # Wide enough for a tick, however alike the times are.
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1000 else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
