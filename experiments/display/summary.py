"""Means and intervals over seeds, and the tables made of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from experiments.display.table import Best, Table
from experiments.harness.results import Results

METRICS = {
    "sil": "SIL",
    "sil_exact": "Exact SIL",
    "acc": "ACC",
    "nmi": "NMI",
    "ari": "ARI",
    "ami": "AMI",
    "db": "DB",
    "seconds": "Seconds",
}
HEADLINE_METRICS = ("sil", "acc", "nmi", "ari")
LOWER_IS_BETTER = ("db", "seconds")


def summarise(
    runs: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str] = tuple(METRICS)
) -> pd.DataFrame:
    """A row for each group and metric: `mean`, and a 95% t-interval (NaN for a single value)."""
    long = runs.melt(list(keys), list(metrics), "metric")
    summary = long.groupby([*keys, "metric"], sort=False)["value"].agg(["mean", "sem", "count"])
    half = summary["sem"] * scipy.stats.t.ppf(0.975, summary["count"] - 1)
    bounds = {"ci_low": summary["mean"] - half, "ci_high": summary["mean"] + half}
    return summary[["mean"]].assign(**bounds).reset_index()


def with_bounds(summary: pd.DataFrame, spread: str) -> pd.DataFrame:
    """Gives figures `mean` ± that column as the interval to draw."""
    mean, half = summary["mean"], summary[spread]
    return summary.assign(ci_low=mean - half, ci_high=mean + half)


def number(value: float, decimals: int = 3, sign: str = "") -> str:
    return "n/a" if np.isnan(value) else f"{value:{sign}z.{decimals}f}"


def mark_best(values: Sequence[float], lowest: bool = False, decimals: int = 3) -> list[str]:
    """The values as cells. Those that show as the best are bold."""
    best = number(pd.Series(values).min() if lowest else pd.Series(values).max(), decimals)
    cells = [number(value, decimals) for value in values]
    return [Best(cell) if cell == best != "n/a" else cell for cell in cells]


def metric_table(
    results: Results,
    summary: pd.DataFrame,
    title: str,
    metrics: Sequence[str],
    intervals: bool = False,
) -> Table:
    """A row for each dataset and method, and a column for each metric."""
    rows, failed = [], results.failures.value_counts(["dataset", "method"])
    parts = dict(list(summary.groupby("dataset", sort=False)))
    for dataset in dict.fromkeys([*parts, *results.failures["dataset"]]):
        part = parts.get(dataset, summary[:0])
        columns = [
            metric_cells(
                part[part["metric"] == metric], metric, intervals, results.is_lower_better(metric)
            )
            for metric in metrics
        ]
        cells = dict(zip(part["method"].unique(), zip(*columns, strict=True), strict=True))
        for i, method in enumerate(
            m for m in results.plan.methods if m in cells or (dataset, m) in failed
        ):
            count = failed.get((dataset, method), 0)
            label = results.label(method) + f" ({count} failed)" * bool(count)
            rows.append(["" if i else dataset, label, *cells.get(method, ["n/a"] * len(metrics))])
    note = "95% t-intervals over seeds." if intervals else "Means over seeds."
    note += f" Protocol: {results.plan.protocol}."
    return Table(title, ["Dataset", "Method", *map(results.metric_label, metrics)], rows, note, 2)


def metric_cells(
    rows: pd.DataFrame, metric: str, intervals: bool, lowest: bool | None = None
) -> list[str]:
    """One metric of rival methods: their intervals, or their means with the best in bold."""
    if intervals and metric != "seconds":
        bounds = zip(rows["ci_low"], rows["ci_high"], strict=True)
        return [
            "n/a" if np.isnan(low) else f"{number(low)} to {number(high)}" for low, high in bounds
        ]
    lowest = metric in LOWER_IS_BETTER if lowest is None else lowest
    return mark_best(rows["mean"], lowest, 4 if metric == "seconds" else 3)
