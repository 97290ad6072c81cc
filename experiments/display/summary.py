"""Means and intervals over seeds, and the tables made of them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from experiments.display.methods import MethodMarks
from experiments.display.table import Best, Table
from experiments.harness.config.catalogue import SECONDS, is_lower_better, shown_metrics
from experiments.harness.results import Results

HEADLINE_METRICS = ("sil", "acc", "nmi", "ari")


def summarise(
    runs: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str] | None = None
) -> pd.DataFrame:
    """Means and 95% t-intervals of some columns, within groups of trials.

    Parameters
    ----------
    runs : DataFrame
        A row for each trial, such as `Results.runs`.
    keys : sequence of str
        The columns whose values make a group.
    metrics : sequence of str, optional
        The columns to summarise. By default, those of the main table.

    Returns
    -------
    DataFrame
        A row for each group and metric, with the keys, `metric`, `mean`, `ci_low` and `ci_high`.
        The interval of a single value is NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> from experiments import summarise
    >>> runs = pd.DataFrame({"method": ["a", "a", "a"], "ari": [0.4, 0.5, 0.6]})
    >>> summarise(runs, ["method"], ["ari"]).round(2)
      method metric  mean  ci_low  ci_high
    0      a    ari   0.5    0.25     0.75
    """
    if metrics is None:
        metrics = [*shown_metrics(), SECONDS]
    long = runs.melt(list(keys), list(metrics), "metric")
    summary = long.groupby([*keys, "metric"], sort=False)["value"].agg(["mean", "sem", "count"])
    half = summary["sem"] * scipy.stats.t.ppf(0.975, summary["count"] - 1)
    bounds = {"ci_low": summary["mean"] - half, "ci_high": summary["mean"] + half}
    return summary[["mean"]].assign(**bounds).reset_index()


def with_bounds(summary: pd.DataFrame, spread: str) -> pd.DataFrame:
    """The summary with `mean` ± its `spread` column as the interval that figures draw."""
    mean, half = summary["mean"], summary[spread]
    return summary.assign(ci_low=mean - half, ci_high=mean + half)


def number(value: float, decimals: int = 3, sign: str = "") -> str:
    """A number as the text of a table's cell.

    Parameters
    ----------
    value : float
        The number. NaN gives "n/a".
    decimals : int, default=3
        The places after the point.
    sign : {"", "+"}, default=""
        "+" shows the sign of a positive number too.

    Returns
    -------
    str

    Examples
    --------
    >>> from experiments import number
    >>> number(0.12345), number(0.5, 1, "+"), number(float("nan"))
    ('0.123', '+0.5', 'n/a')
    """
    return "n/a" if np.isnan(value) else f"{value:{sign}z.{decimals}f}"


def mark_best(values: Sequence[float], lowest: bool = False, decimals: int = 3) -> list[str]:
    """Rival values as cells, of which those that show as the best are bold.

    Parameters
    ----------
    values : sequence of float
        The values to compare.
    lowest : bool, default=False
        Whether the lowest is the best. `Results.is_lower_better` tells for a metric.
    decimals : int, default=3
        The places after the point.

    Returns
    -------
    list of str
        Cells for a `Table`. The bold ones are of the class `Best`.

    Examples
    --------
    >>> from experiments import Best, mark_best
    >>> [isinstance(cell, Best) for cell in mark_best([0.71, 0.9])]
    [False, True]
    """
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
    rows = []
    marks = MethodMarks.of(results, results.datasets, results.methods)
    failed = results.failures.value_counts(["dataset", "method"])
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
        methods = [m for m in results.plan.methods if m in cells or (dataset, m) in failed]
        for i, method in enumerate(methods):
            count = failed.get((dataset, method), 0)
            label = f"{marks.label(method)} ({count} failed)" if count else marks.label(method)
            rows.append(["" if i else dataset, label, *cells.get(method, ["n/a"] * len(metrics))])
    note = "95% t-intervals over seeds." if intervals else "Means over seeds."
    note = f"{note} Protocol: {results.plan.protocol}. {marks.note}".strip()
    return Table(title, ["Dataset", "Method", *map(results.metric_label, metrics)], rows, note, 2)


def metric_cells(
    rows: pd.DataFrame, metric: str, intervals: bool, lowest: bool | None = None
) -> list[str]:
    """One metric of rival methods: their intervals, or their means with the best in bold."""
    if intervals and metric != SECONDS:
        bounds = zip(rows["ci_low"], rows["ci_high"], strict=True)
        return [
            "n/a" if np.isnan(low) else f"{number(low)} to {number(high)}" for low, high in bounds
        ]
    if lowest is None:
        lowest = is_lower_better(metric)
    return mark_best(rows["mean"], lowest, 4 if metric == SECONDS else 3)
