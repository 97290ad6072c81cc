"""Whether casting the rows to float32 before UMAP changes the scores."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Seeds, parse_seeds
from experiments.harness.config.study import before_umap, with_umap
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

CASTS = {"none": "no cast", "first": "cast before the z-scores", "last": "cast after the z-scores"}
_ROUNDING = 1e-6  # What float32 alone does to a score on the same embedding.
OPTIONS = {"umap_seeds": Seeds}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for seed in parse_seeds(plan.options["umap_seeds"]):
            spec = with_umap(trial.dataset_spec, seed=seed)
            for cast, at in zip(CASTS, (None, 0, len(before_umap(spec).steps)), strict=True):
                steps = list(spec.steps)
                if at is not None:
                    steps.insert(at, "float32")
                settings = {"cast": cast, "umap_seed": seed}
                yield replace(trial, dataset_spec=replace(spec, steps=steps), settings=settings)


def embeddings(results: Results) -> pd.DataFrame:
    """Mean scores on each embedding, and whether they are those without a cast."""
    keys = ["dataset", "method", "cast", "umap_seed"]
    scores = ["ari", "sil"]
    rows = results.runs.groupby(keys, sort=False, as_index=False)[scores].mean()
    plain = rows[scores].where(rows["cast"] == "none")
    plain = plain.groupby([rows[key] for key in keys if key != "cast"]).transform("first")
    return rows.assign(unchanged=((rows[scores] - plain).abs() <= _ROUNDING).all(axis=1))


def draw(results: Results, output: Output) -> None:
    summary = summarise(results.runs, ["dataset", "method", "cast", "umap_seed"], ["ari"])
    output.csv("summary", summary)
    rows = []
    for (dataset, method, cast), part in embeddings(results).groupby(
        ["dataset", "method", "cast"], sort=False
    ):
        scores = map(number, part["ari"].agg(["mean", "min", "max"]))
        unchanged = f"{part['unchanged'].sum()} of {len(part)}"
        rows.append([dataset, results.label(method), CASTS[cast], *scores, unchanged])
    header = ["Dataset", "Method", "Rows", "ARI", "Lowest", "Highest", "Unchanged"]
    note = (
        "Mean, lowest and highest over UMAP seeds of the mean over clustering seeds. The last "
        "column counts the UMAP seeds whose ARI and SIL are those without a cast."
    )
    output.table("umap_precision", Table(results.plan.title, header, rows, note, 3))

    groups = summary.groupby(["dataset", "method"], sort=False)
    figure, panels = figures.panels(len(groups), 2, (4.0, 2.4), sharey="row")
    for axes, ((dataset, method), part) in zip(panels, groups, strict=True):
        series = {words: part[part["cast"] == cast] for cast, words in CASTS.items()}
        figures.dodged(axes, "umap_seed", series, figures.LEVEL_COLORS)
        axes.set(title=f"{dataset}, {results.label(method)}", xlabel="UMAP seed", ylabel="ARI")
    figures.legend(figure)
    caption = "Mean ARI and its 95% t-interval over clustering seeds, for each embedding."
    output.figure("umap_precision", figure, caption)
