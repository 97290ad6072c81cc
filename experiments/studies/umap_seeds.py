"""How far the results on UMAP datasets depend on UMAP's own seed."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Seeds, parse_seeds
from experiments.harness.config.study import with_umap
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

SHOWN = ("sil", "acc", "ari")
OPTIONS = {"umap_seeds": Seeds}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for seed in parse_seeds(plan.options["umap_seeds"]):
            yield replace(
                trial,
                dataset_spec=with_umap(trial.dataset_spec, seed=seed),
                settings={"umap_seed": seed},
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
    header = ["Dataset", "Method", *(results.metric_label(metric) for metric in SHOWN)]
    output.table("umap_seeds", Table(results.plan.title, header, rows, note, 2))

    figure, panels = figures.panels(len(results.datasets), 1, (7.5, 1.9))
    for axes, dataset in zip(panels, results.datasets, strict=True):
        part = summary.query("dataset == @dataset and metric == 'ari'")
        series = {results.label(m): part[part["method"] == m] for m in results.methods}
        figures.dodged(axes, "umap_seed", series, list(map(results.color, results.methods)))
        axes.set(title=dataset, xlabel="UMAP seed", ylabel="ARI")
    figures.legend(figure)
    caption = "Mean ARI and its 95% t-interval over clustering seeds, for each embedding."
    output.figure("umap_seeds", figure, caption)
