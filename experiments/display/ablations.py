"""What each part of a method is worth: ablations paired against the whole, or ranked by seed."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from experiments.display import figures
from experiments.display.comparison import (
    bootstrap_intervals,
    interval_cells,
    interval_note,
    p_text,
    too_few,
    wilcoxon,
)
from experiments.display.methods import ABLATION, ablations, setting_of
from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.summary import HEADLINE_METRICS, mark_best, number, with_bounds
from experiments.display.table import Table
from experiments.display.tracks import Track, on_shared_seeds, tracks_of
from experiments.harness.results import Results


def draw_ablations(results: Results, output: Output) -> None:
    if not (wholes := ablations(results)):
        return
    tables = {}
    parts = []
    for track in tracks_of(results):
        pairs = (_paired(track.results, whole, part) for part, whole in wholes.items())
        if len(rows := pd.DataFrame(filter(None, pairs))):
            tables[track.key] = _table(track, rows)
            parts.append(rows.assign(track=track.key))
    if parts:
        output.sections("ablations", tables)
        output.csv("ablations", pd.concat(parts))
        output.also_shown.append("ablations")


def _paired(results: Results, whole: str, part: str) -> dict[str, Any] | None:
    shared = on_shared_seeds(results, [whole, part])
    if shared.runs.empty:
        return None
    both = Standings.of(shared, results.plan.config["objective"], [whole, part])
    changes = (both.scores[part] - both.scores[whole]).round(9)
    gains = both.sign * changes
    return {
        "method": whole,
        "ablation": setting_of(results, part)[ABLATION],
        "metric": both.metric,
        "datasets": len(changes),
        "whole": both.scores[whole].mean(),
        "ablated": both.scores[part].mean(),
        "change": changes.mean(),
        **bootstrap_intervals(changes.to_frame()).iloc[0],
        "better": (gains > 0).sum(),
        "level": (gains == 0).sum(),
        "worse": (gains < 0).sum(),
        "p": wilcoxon(changes.dropna().to_numpy()),
        "failed": both.is_failed.any(axis=1).sum(),
    }


def _table(track: Track, found: pd.DataFrame) -> Table:
    results = track.results
    rows = [
        [results.label(row.method), str(row.ablation), number(row.whole), number(row.ablated)]
        + [number(row.change, sign="+"), interval]
        + [f"{row.better} / {row.level} / {row.worse}", p_text(row.p)]
        for row, interval in zip(found.itertuples(), interval_cells(found, "+z.3f"), strict=True)
    ]
    header = ["Method", "Ablation", "Whole", "Ablated", "Change", "95% interval"]
    count = found["datasets"].min()
    sentences = [
        "Each ablation against its whole method, at the same seeds and paired over datasets.",
        interval_note(count),
        "p is that of a Wilcoxon signed-rank test, with no correction.",
        too_few(count, "dataset", 1),
        "Where one of a pair failed, the two count as level." if found["failed"].any() else "",
    ]
    return Table(
        track.heading(f"Ablations, in {results.metric_label(found['metric'].iloc[0])}"),
        [*header, "Better / level / worse", "p"],
        rows,
        " ".join(filter(None, sentences)),
        n_keys=2,
        label=track.latex_label("ablations"),
    )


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
