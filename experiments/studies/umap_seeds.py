"""How far the results on UMAP datasets depend on UMAP's own seed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import METRICS, number, summarise
from experiments.display.table import Table
from experiments.harness.config import Seeds
from experiments.harness.plan import Plan
from experiments.harness.results import Results
from experiments.harness.seeds import parse_seeds
from experiments.harness.trial import Trial
from experiments.harness.variations import with_umap

SHOWN = ("sil", "acc", "ari")
OPTIONS = {"umap_seeds": Seeds}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for seed in parse_seeds(plan.options["umap_seeds"]):
            yield replace(
                trial, recipe=with_umap(trial.recipe, seed=seed), settings={"umap_seed": seed}
            )


def draw(results: Results, output: Output) -> None:
    summary = summarise(results.runs, ["dataset", "method", "umap_seed"])
    output.csv("summary", summary)
    rows = []
    for (dataset, method), part in summary.groupby(["dataset", "method"], sort=False):
        means = [part.loc[part["metric"] == metric, "mean"] for metric in SHOWN]
        cells = [f"{number(m.mean())} ({number(m.min())} to {number(m.max())})" for m in means]
        rows.append([dataset, results.label(method), *cells])
    note = "Mean, lowest and highest over UMAP seeds of the mean over clustering seeds."
    header = ["Dataset", "Method", *(METRICS[metric] for metric in SHOWN)]
    output.table("umap_seeds", Table(results.plan.title, header, rows, note, 2))

    figure, panels = figures.panels(len(results.datasets), 3, (3.2, 2.4))
    for axes, dataset in zip(panels, results.datasets, strict=True):
        for i, method in enumerate(results.methods):
            part = summary.query("dataset == @dataset and method == @method and metric == 'ari'")
            x = part["umap_seed"] + 0.7 * ((i + 0.5) / len(results.methods) - 0.5)
            style: dict[str, Any] = {"color": results.color(method), "label": results.label(method)}
            marker = figures.MARKERS[i % len(figures.MARKERS)]
            axes.errorbar(
                x, part["mean"], part["ci_high"] - part["mean"], fmt=marker, elinewidth=0.6, **style
            )
        axes.set(
            title=dataset, xlabel="UMAP seed", ylabel="ARI", xticks=summary["umap_seed"].unique()
        )
    figures.legend(figure)
    caption = "Mean ARI and its 95% t-interval over clustering seeds, for each embedding."
    output.figure("umap_seeds", figure, caption)
