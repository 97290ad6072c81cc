"""Each published figure beside ours, with a verdict."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.metric_traits import SECONDS, metric_label
from experiments.harness.query.results import Results

SAME = "same"
INSIDE = "inside"
DIFFERENT = "different"
NOT_RUN = "not run"
VERDICTS = (SAME, INSIDE, DIFFERENT, NOT_RUN)
QUALITY_METRICS = ("sil", "acc", "nmi", "ari", "ami", "db")
RULE = (
    "A cell is the same if our mean is within 0.001 of the published one, which is printed to "
    "three decimals; inside if it is in the published 95% interval; and otherwise different."
)
HALF_PLACE = 0.0005  # Half of the last place that the paper prints.
KEYS = ["dataset", "method", "metric"]


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "published" / f"{name}.csv")


def verdict(
    ours: float, mean: float, low: float = np.nan, high: float = np.nan, within: float = 0.001
) -> str:
    if np.isnan(ours):
        return NOT_RUN
    if abs(ours - mean) <= within:
        return SAME
    return INSIDE if low <= ours <= high else DIFFERENT


def compare_main_table(results: Results | None) -> pd.DataFrame:
    """The published rows, plus `ours` and `verdict`. Run times get no verdict."""
    cells = published("main_table")
    if results is None:
        cells["ours"] = np.nan
    else:
        ours = summarise(results.runs, KEYS[:2]).set_index(KEYS)["mean"]
        cells = cells.join(ours.rename("ours"), on=KEYS)
    verdicts = pd.Series(map(verdict, *(cells[c] for c in ("ours", "mean", "ci_low", "ci_high"))))
    return cells.assign(verdict=verdicts.where(cells["metric"] != "seconds", ""))


def agreement(cells: pd.DataFrame, causes: dict[str, str], datasets: list[str]) -> Table:
    counts = cells.value_counts(["dataset", "verdict"])
    rows = [
        [name, causes.get(name, ""), *(str(counts.get((name, v), 0)) for v in VERDICTS)]
        for name in datasets
    ]
    rows.append(["All", "", *(str((cells["verdict"] == v).sum()) for v in VERDICTS)])
    header = ["Dataset", "Why it differs", *(v.capitalize() for v in VERDICTS)]
    return Table("Quality cells of the main table", header, rows, RULE, n_keys=2)


def dataset_cells(cells: pd.DataFrame, dataset: str, labels: dict[str, str]) -> Table:
    indexed = cells[cells["dataset"] == dataset].set_index(["method", "metric"])
    rows = []
    for metric in (*QUALITY_METRICS, "seconds"):
        for method, label in labels.items():
            cell = indexed.loc[method, metric]
            interval = ""
            if metric != SECONDS:
                interval = f"{number(cell['ci_low'])} to {number(cell['ci_high'])}"
            figures = [number(cell["mean"]), interval, number(cell["ours"], 4)]
            rows.append([metric_label(metric), label, *figures, cell["verdict"]])
    header = ["Metric", "Method", "Published", "Its interval", "Ours", "Verdict"]
    note = "Run times are from different machines and code, and get no verdict."
    return Table(dataset, header, rows, note, 2)


def side_by_side(
    name: str, title: str, ours: pd.DataFrame | None, columns: dict[str, int]
) -> Table:
    """A published table that has no intervals. `columns` gives the decimals of each."""
    rows = []
    for dataset, paper in published(name).set_index("dataset").iterrows():
        row = [dataset]
        for column, decimals in columns.items():
            mine = ours[column].get(dataset, np.nan) if ours is not None else np.nan
            is_time = column.endswith(("seconds", "speedup"))
            found = verdict(mine, paper[column], within=max(0.001, 10**-decimals / 2))
            judged = "" if is_time else f" ({found})"
            row.append(f"{number(paper[column], decimals)} / {number(mine, decimals)}{judged}")
        rows.append(row)
    note = "Published / ours. The paper gives no interval here, so a cell is the same or different."
    return Table(title, ["Dataset", *columns], rows, note)
