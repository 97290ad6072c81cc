"""Draws a leaderboard: each track's standings, tests and figures, and one page of them all."""

from collections.abc import Callable, Mapping

import pandas as pd

from experiments.display import breakdown, leaderboard_figures, leaderboard_tables
from experiments.display.ablations import draw_ablations
from experiments.display.bibliography import add_bibliography
from experiments.display.dataset_facts import facts_of
from experiments.display.dataset_table import draw_datasets
from experiments.display.families import entrants
from experiments.display.leaderboard_page import leaderboard_page
from experiments.display.output import Output
from experiments.display.summary import summarise
from experiments.display.table import Table
from experiments.display.track_board import TrackBoard, boards_of
from experiments.display.tuning import draw_tuning
from experiments.harness.config.metric_traits import SECONDS
from experiments.harness.config.names import parse_names
from experiments.harness.config.schema import MethodName, Names
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.query.results import Results

OPTIONS = {"focus": MethodName, "metrics": Names}  # The experiment's keys that are read here.
TableMaker = Callable[[TrackBoard], Table | None]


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

    def add_rows(name: str, make: Callable[[TrackBoard], pd.DataFrame | None]) -> None:
        parts = [rows.assign(track=b.track.key) for b in boards if (rows := make(b)) is not None]
        if parts:
            output.csv(name, pd.concat(parts))

    def add_table(name: str, make: TableMaker) -> None:
        output.sections(name, {b.track.key: table for b in boards if (table := make(b))})

    saved = [*results.metrics, SECONDS]
    summary = summarise(results.runs, ["dataset", "method"], saved)
    tracks = {name: facts.track for name, facts in facts_of(results).items()}
    output.csv("summary", summary.assign(track=summary["dataset"].map(tracks)))
    add_rows("leaderboard", leaderboard_tables.ranking_rows)
    add_rows("paired_tests", leaderboard_tables.test_rows)
    add_rows("breakdown", breakdown.by_size_rows)

    add_table("leaderboard", leaderboard_tables.ranking)
    for name, make in (further or {}).items():
        add_table(name, make)
    add_table("paired_tests", leaderboard_tables.tests)
    add_table("breakdown", breakdown.by_size)
    add_table("suites", breakdown.by_suite)
    leaderboard_figures.draw_ranks(boards, output)
    leaderboard_figures.draw_costs(boards, output)
    draw_tuning(results, output)
    draw_ablations(results, output)
    output.files["leaderboard.html"] = leaderboard_page(results, boards, focus, output).encode()

    for metric in metrics:  # The page has views of its own in the place of the rest.
        tables = {b.track.key: leaderboard_tables.scores(b, metric) for b in boards}
        output.sections(f"scores_{metric}", {key: each for key, each in tables.items() if each})
    draw_datasets(results, output)
    add_bibliography(results, output, metrics)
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
