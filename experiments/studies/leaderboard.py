"""Many methods on many datasets: who is ahead, by how much, how surely, and at what cost."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.ticker import LogLocator

from experiments.display import figures
from experiments.display.comparison import ALPHA, critical_difference, too_few
from experiments.display.leaderboard_page import leaderboard_page
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.summary import mark_best, number, summarise
from experiments.display.table import Table
from experiments.display.tuning import draw_tuning, entrants
from experiments.harness.config.names import parse_names
from experiments.harness.config.schema import MethodName, Names
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.query.results import Results

OPTIONS = {"focus": MethodName, "metrics": Names}
_VERDICTS = {"win": "ahead", "loss": "behind", "tie": "not significant"}


def draw(results: Results, output: Output) -> None:
    methods = entrants(results)
    objective = results.plan.config["objective"]
    shown = dict.fromkeys([objective, *parse_names(results.plan.options.get("metrics"))])
    shown |= {
        name: None for name in results.metrics if "folder" in results.plan.config["metric"][name]
    }
    for metric in shown:
        require_choice("saved metric", metric, [*results.metrics, "seconds"])
    by_metric = {metric: Standings.of(results, metric, list(methods.values())) for metric in shown}
    standings = by_metric[objective]
    focus = methods[_focus(results, list(methods))]
    if standings.scores.empty:
        raise UsageError("No dataset has results of every method. Name fewer with methods=.")

    output.csv(
        "summary", summarise(results.runs, ["dataset", "method"], [*results.metrics, "seconds"])
    )
    overview = _overview(by_metric, standings)
    output.csv("leaderboard", overview.reset_index())
    output.table("leaderboard", _ranking(standings, overview, focus))
    if len(methods) > 1:
        _draw_tests(standings, output, focus)
        _draw_ranks(standings, output)
    _draw_suites(standings, output, overview)
    _draw_cost(standings, output, overview)
    draw_tuning(results, output)
    page = leaderboard_page(standings, focus, output)
    for metric, each in by_metric.items():
        if len(each.scores):
            output.table(
                f"scores_{metric}", each.for_print(focus, f"tab:{results.plan.name}-{metric}")
            )
    output.files["leaderboard.html"] = page.encode()


def _focus(results: Results, methods: list[str]) -> str:
    if focus := results.role("focus"):
        require_choice("focus method", focus, methods)
        return focus
    return next((m for m in methods if "folder" in results.plan.config["method"][m]), methods[0])


def _overview(by_metric: dict[str, Standings], standings: Standings) -> pd.DataFrame:
    """A row for each method, the best first."""
    runs = standings.results.runs
    seconds = (
        runs[runs["dataset"].isin(standings.scores.index)]
        .groupby(["method", "dataset"])["seconds"]
        .mean()
    )
    columns = {
        "rank": standings.ranks.mean(),
        **{metric: each.scores.mean() for metric, each in by_metric.items()},
    }
    columns["seconds"] = np.exp(np.log(seconds.clip(lower=1e-6)).groupby("method").mean())
    overview = pd.DataFrame(columns).reindex(standings.scores.columns).rename_axis("method")
    return overview.sort_values(standings.metric, ascending=standings.sign < 0, kind="stable")


def _ranking(standings: Standings, overview: pd.DataFrame, focus: str) -> Table:
    results = standings.results
    header = []
    columns = []
    for key, values in overview.items():
        header.append("Mean rank" if key == "rank" else results.metric_label(key))
        is_lowest = key == "rank" or results.is_lower_better(key)
        columns.append(mark_best(values, is_lowest, {"rank": 2, "seconds": 4}.get(key, 3)))
    rows = [
        [results.label(method), *cells]
        for method, *cells in zip(overview.index, *columns, strict=True)
    ]
    name = results.metric_label(standings.metric)
    count = len(overview)
    by_score = (standings.sign * overview[standings.metric]).rank(ascending=False, method="min")
    warning = too_few(len(standings.scores), "dataset", count - 1) if count > 1 else ""
    note = (
        f"{results.label(focus)} is number {by_score[focus]:.0f} of {count} by mean {name}, and "
        f"number {overview['rank'].rank(method='min')[focus]:.0f} by mean rank. Means over seeds, "
        f"then {len(standings.scores)} datasets; for seconds a geometric mean. "
        f"{warning} {standings.remark}"
    )
    return Table(
        results.plan.title,
        ["Method", *header],
        rows,
        " ".join(note.split()),
        label=f"tab:{results.plan.name}",
    )


def _draw_suites(standings: Standings, output: Output, overview: pd.DataFrame) -> None:
    """A mean for each suite: real and drawn data favour different methods."""
    results, scores = standings.results, standings.scores[overview.index]
    suites = dict(
        list(scores.groupby(lambda name: name.rpartition("/")[0] or "others", sort=False))
    )
    if len(suites) > 1:
        header = ["Method", *(f"{name} ({len(part)})" for name, part in suites.items())]
        columns = [mark_best(part.mean(), standings.sign < 0) for part in suites.values()]
        rows = [[results.label(m), *cells] for m, *cells in zip(scores, *columns, strict=True)]
        title = f"Mean {results.metric_label(standings.metric)} by suite"
        output.table(
            "suites",
            Table(
                title,
                header,
                rows,
                "With the number of datasets.",
                label=f"tab:{results.plan.name}-suites",
            ),
        )


def _draw_tests(standings: Standings, output: Output, focus: str) -> None:
    results = standings.results
    tests = standings.against(focus)
    output.csv("paired_tests", tests.rename_axis("rival").reset_index().assign(focus=focus))
    tests = tests.sort_values("lead", ascending=standings.sign > 0, kind="stable")
    rows = [
        [results.label(rival), _VERDICTS[test.outcome], number(test.lead, sign="+")]
        + [f"{number(test.ci_low, sign='+')} to {number(test.ci_high, sign='+')}"]
        + [f"{test.ahead} / {test.level} / {test.behind}", f"{test.p_holm:.2g}"]
        for rival, test in tests.iterrows()
    ]
    header = ["Against", "Verdict", "Mean lead", "95% interval", "Ahead / level / behind", "p"]
    note = (
        f"Paired over datasets: a t-interval of the mean, and a Wilcoxon signed-rank test at "
        f"{ALPHA}, Holm-corrected over the rivals. "
        f"{too_few(len(standings.scores), 'dataset', len(tests))}"
    )
    metric = results.metric_label(standings.metric)
    title = f"{results.label(focus)} against each other method, in {metric}"
    output.table(
        "paired_tests",
        Table(title, header, rows, note.strip(), 2, label=f"tab:{results.plan.name}-tests"),
    )


def _draw_ranks(standings: Standings, output: Output) -> None:
    results, ranks = standings.results, standings.ranks
    figure, (axes,) = figures.panels(1, 1, (7, 1.4 + 0.13 * ranks.shape[1]))
    colors = {results.label(method): results.color(method) for method in ranks}
    figures.rank_diagram(
        axes, ranks.mean().rename(results.label), critical_difference(*ranks.shape), colors
    )
    title = f"Mean rank by {results.metric_label(standings.metric)} on {len(ranks)} datasets"
    if min(ranks.shape[1] - 1, len(ranks)) > 1:
        with np.errstate(invalid="ignore", divide="ignore"):  # All methods may tie everywhere.
            title += (
                f" (Friedman p = {scipy.stats.friedmanchisquare(*ranks.to_numpy().T).pvalue:.2g})"
            )
    axes.set_title(title)
    caption = f"1 is best. Nemenyi's test at {ALPHA} cannot tell joined methods apart."
    output.figure("critical_difference", figure, caption)


def _draw_cost(standings: Standings, output: Output, overview: pd.DataFrame) -> None:
    results = standings.results
    timed = overview.dropna(subset="seconds")
    figure, (axes,) = figures.panels(1, 1, (7, 3.4))
    for i, (method, row) in enumerate(timed.iterrows()):
        color = results.color(method)
        marker = figures.MARKERS[i % len(figures.MARKERS)]
        axes.scatter(
            row["seconds"],
            row[standings.metric],
            45,
            color,
            marker=marker,
            label=results.label(method),
        )
    by_time = timed.sort_values("seconds")
    front = standings.sign * (standings.sign * by_time[standings.metric]).cummax()
    axes.step(by_time["seconds"], front, where="post", color="grey", linewidth=0.7, zorder=0)
    axes.set(
        xscale="log",
        xlabel="Seconds a fit (geometric mean)",
        ylabel=f"Mean {results.metric_label(standings.metric)}",
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper")
    output.figure("quality_time", figure, "The line is the best score to be had in that time.")
