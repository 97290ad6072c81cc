"""K-Sil at several learning rates."""

from collections.abc import Iterator

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.ranking import level_names
from experiments.display.summary import HEADLINE_METRICS, METRICS, number, summarise
from experiments.display.table import Table
from experiments.harness.plan import Plan
from experiments.harness.results import Results
from experiments.harness.trial import Trial
from experiments.harness.variations import over_parameter


def trials(plan: Plan) -> Iterator[Trial]:
    return over_parameter(plan, "learning_rate")


def draw(results: Results, output: Output) -> None:
    runs = results.runs.assign(variant=level_names(results, "learning_rate", "η"))
    summary = summarise(runs, ["dataset", "method", "learning_rate", "variant"], HEADLINE_METRICS)
    output.csv("summary", summary.drop(columns="variant"))
    means = summary.groupby(["variant", "metric"], sort=False)["mean"].mean().unstack()
    rows = [
        [name, *(number(row[m], 4) for m in HEADLINE_METRICS)] for name, row in means.iterrows()
    ]
    header = ["Variant", *(METRICS[metric] for metric in HEADLINE_METRICS)]
    output.table(
        "learning_rate", Table(results.plan.title, header, rows, "Means over seeds, then datasets.")
    )

    figure, panels = figures.dataset_panels(len(HEADLINE_METRICS), len(results.datasets), row=0.3)
    for axes, metric in zip(panels, HEADLINE_METRICS, strict=True):
        series = dict(list(summary[summary["metric"] == metric].groupby("variant", sort=False)))
        figures.by_dataset(axes, results.datasets, series, figures.LEVEL_COLORS)
        axes.set_xlabel(METRICS[metric])
    figures.legend(figure)
    output.figure("learning_rate", figure, "Means and 95% t-intervals over seeds.")
