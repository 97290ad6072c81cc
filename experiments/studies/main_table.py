"""Every method on every dataset, at the true k."""

from experiments.display import figures
from experiments.display.ablations import draw_ablations
from experiments.display.comparison import draw_paired_tests, gains
from experiments.display.credits import add_bibliography, draw_datasets
from experiments.display.methods import entrants, without_ablations
from experiments.display.output import Output
from experiments.display.ranks import draw_ranks
from experiments.display.standings import Standings
from experiments.display.summary import HEADLINE_METRICS, metric_table, summarise
from experiments.display.tuning import draw_tuning
from experiments.harness.config.schema import MethodName
from experiments.harness.results import Results

OPTIONS = {"focus": MethodName, "baseline": MethodName}
_SHOWN_APART = ("ami", "db")  # The paper gives these a table of their own.


def draw(results: Results, output: Output) -> None:
    _draw_methods(without_ablations(results), output)
    draw_ablations(results, output)
    draw_datasets(results, output)
    add_bibliography(results, output, results.shown_metrics)


def _draw_methods(results: Results, output: Output) -> None:
    entries = results.plan.config["metric"]
    metrics = [name for name in results.metrics if entries[name].get("in_main_summary", True)]
    summary = summarise(results.runs, ["dataset", "method"], [*metrics, "seconds"])
    output.csv("summary", summary.sort_values(["dataset", "method", "metric"]))
    quality = [name for name in results.shown_metrics if name not in _SHOWN_APART]
    output.table("main_table", metric_table(results, summary, "Clustering quality", quality))
    timed = [*HEADLINE_METRICS, "seconds"]
    output.table(
        "intervals", metric_table(results, summary, "Intervals and run times", timed, True)
    )
    output.table("ami_db", metric_table(results, summary, "AMI and Davies-Bouldin", _SHOWN_APART))

    defaults = entrants(results)
    objective = results.plan.config["objective"]
    focus, baseline = (defaults.get(str(results.role(key)), "") for key in ("focus", "baseline"))
    draw_tuning(results, output)
    if objective in results.runs:
        standings = Standings.of(results, objective, results.methods)
        if len(standings.scores):
            label = f"tab:{results.plan.name}-{objective}"
            output.table(f"scores_{objective}", standings.for_print(focus, label))
    if focus in results.methods and len(results.methods) > 1:
        draw_paired_tests(results, output, focus)
    if {focus, baseline} <= set(results.methods):
        _draw_gains(results, output, focus, baseline)
    draw_ranks(results, output, focus)


def _draw_gains(results: Results, output: Output, focus: str, baseline: str) -> None:
    metrics = ("ari", "sil", "sil_exact")
    summary = gains(results.runs, focus, baseline, metrics)
    figure, panels = figures.dataset_panels(len(metrics), len(results.datasets))
    for axes, metric in zip(panels, metrics, strict=True):
        series = {focus: summary[summary["metric"] == metric]}
        figures.by_dataset(axes, results.datasets, series, [results.color(focus)])
        axes.axvline(0, color=results.color(baseline), linewidth=1)
        axes.set_xlabel(f"Change in {results.metric_label(metric)}")
    figure.suptitle(f"{results.label(focus)} minus {results.label(baseline)}")
    output.figure("gains", figure, "Mean difference, paired by seed, with its 95% t-interval.")
