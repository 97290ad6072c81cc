"""Lays out the paper's tables. What has not run has no row, and the note names it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from experiments.display.summary import HEADLINE_METRICS, metric_cells, number, summarise
from experiments.display.table import Table
from experiments.harness.config.catalogue import metric_label
from experiments.report.saved_results import Part
from experiments.studies import initial_temperature, proxy_vs_exact


def quality(part: Part) -> Table:
    return _by_method(part, HEADLINE_METRICS, "Means over seeds; the best are bold.")


def intervals(part: Part) -> Table:
    note = "95% t-intervals over seeds, not clipped to [0, 1], and mean times."
    return _by_method(part, [*HEADLINE_METRICS, "seconds"], note, as_intervals=True)


def ami_and_db(part: Part) -> Table:
    return _by_method(part, ["ami", "db"], "Means over seeds; the best are bold.")


def proxy(part: Part) -> Table:
    means = proxy_vs_exact.means(part.results) if part.results else pd.DataFrame()
    return _in_place(part, proxy_vs_exact.table("", means))


def temperature_rule(part: Part) -> Table:
    choices = initial_temperature.choices(part.results) if part.results else pd.DataFrame()
    decimals = {"median": 3, "iqr": 3, "boundary_mass": 2, "tau0": 0}
    rows = [
        [name, *(number(row[column], places) for column, places in decimals.items())]
        for name, row in choices.iterrows()
    ]
    header = ["Dataset", "Median of s", "IQR of s", "Share of s below 0.1", "τ0"]
    note = "Means over seeds, each of which pools ten starts of random rows and one Lloyd step."
    return _in_place(part, Table("", header, rows, note))


def _in_place(part: Part, table: Table) -> Table:
    """The table with the paper's datasets in its order, and no others."""
    found = {row[0]: row for row in table.rows}
    return replace(
        table, rows=[found[name] for name in part.datasets if part.has(name) and name in found]
    )


def _by_method(part: Part, metrics: Sequence[str], note: str, as_intervals: bool = False) -> Table:
    cells = {}
    if part.results:
        summary = summarise(part.runs, ["dataset", "method"], metrics)
        for (dataset, metric), rivals in summary.groupby(["dataset", "metric"]):
            texts = metric_cells(rivals, metric, as_intervals)
            for method, text in zip(rivals["method"], texts, strict=True):
                cells[dataset, method, metric] = text
    rows = []
    for dataset in part.datasets:
        methods = [method for method in part.labels if (dataset, method, metrics[0]) in cells]
        rows += [
            [
                "" if i else dataset,
                part.labels[method],
                *(cells[dataset, method, m] for m in metrics),
            ]
            for i, method in enumerate(methods)
        ]
    return Table("", ["Dataset", "Method", *(metric_label(m) for m in metrics)], rows, note, 2)
