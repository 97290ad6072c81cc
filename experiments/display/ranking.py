"""Ranks an ablation's variants against each other."""

from collections.abc import Sequence

import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import HEADLINE_METRICS, mark_best, with_bounds
from experiments.display.table import Table
from experiments.harness.query.results import Results


def rank_variants(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with each metric replaced by its rank within the dataset and seed (1 is worst)."""
    metrics = list(HEADLINE_METRICS)
    return runs.assign(**runs.groupby(["dataset", "seed"])[metrics].rank())


def mean_ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """Each dataset's and `variant`'s rank over the metrics: its mean over seeds, ± their SEM."""
    ranks = rank_variants(runs)
    ranks["rank"] = ranks[list(HEADLINE_METRICS)].mean(axis=1)
    summary = ranks.groupby(["dataset", "variant"], sort=False)["rank"].agg(["mean", "sem"])
    return with_bounds(summary.reset_index(), "sem")


def level_names(results: Results, setting: str, symbol: str) -> pd.Series:
    """Each run's variant, such as "τ0 = 2". The method is named too if there are several."""
    names = results.runs[setting].map(lambda value: f"{symbol} = {value:g}")
    if len(results.methods) > 1:
        names = results.runs["method"].map(results.label) + ", " + names
    return names


def draw_ranking(
    results: Results, output: Output, variants: pd.Series, colors: Sequence[str]
) -> None:
    metrics = list(HEADLINE_METRICS)
    runs = results.runs.assign(variant=variants)
    ranks = rank_variants(runs)
    summary = mean_ranks(runs)
    output.csv("summary", summary.drop(columns=["ci_low", "ci_high"]))

    by_dataset = (rows.groupby(["dataset", "variant"], sort=False) for rows in (ranks, runs))
    overall, scores = (g[metrics].mean().groupby("variant", sort=False).mean() for g in by_dataset)
    columns = [mark_best(overall[m], decimals=2) for m in metrics] + [
        mark_best(scores[m]) for m in metrics
    ]
    header = [
        "Variant",
        *(f"{results.metric_label(m)} rank" for m in metrics),
        *(results.metric_label(m) for m in metrics),
    ]
    rows = [list(row) for row in zip(overall.index, *columns, strict=True)]
    note = "Means over seeds, then datasets. A higher rank is better."
    output.table("ranks", Table(results.plan.title, header, rows, note))

    figure, (axes,) = figures.dataset_panels(1, len(results.datasets), row=0.34)
    series = dict(list(summary.groupby("variant", sort=False)))
    figures.by_dataset(axes, results.datasets, series, colors, bars=True)
    axes.set_xlabel("Mean rank over SIL, ACC, NMI and ARI (higher is better)")
    figures.legend(figure)
    caption = "Variants are ranked within each seed and metric. Bars: mean ± SEM over seeds."
    output.figure("ranks", figure, caption)
