"""Each published figure beside ours, with a verdict, and why they differ as far as is known."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.catalogue import SECONDS, metric_label
from experiments.harness.results import Results
from experiments.studies.umap_precision import CASTS, embeddings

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
_MATCHES = (SAME, INSIDE)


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
            if np.isnan(cell["ours"]):
                continue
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
    theirs = published(name).set_index("dataset")
    ours = pd.DataFrame() if ours is None else ours
    for dataset, paper in theirs[theirs.index.isin(ours.index)].iterrows():
        row = [dataset]
        for column, decimals in columns.items():
            mine = ours.at[dataset, column]
            is_time = column.endswith(("seconds", "speedup"))
            found = verdict(mine, paper[column], within=max(0.001, 10**-decimals / 2))
            judged = "" if is_time else f" ({found})"
            row.append(f"{number(paper[column], decimals)} / {number(mine, decimals)}{judged}")
        rows.append(row)
    note = "Published / ours. The paper gives no interval here, so a cell is the same or different."
    if absent := [dataset for dataset in theirs.index if dataset not in ours.index]:
        note += f" Not run: {', '.join(absent)}."
    return Table(title, ["Dataset", *columns], rows, note)


def known_facts() -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / "causes.yaml").read_text(encoding="utf-8"))


def explain(
    cells: pd.DataFrame, main: Results | None, umap_seeds: Results | None
) -> dict[str, str]:
    """A cause for each dataset with a cell that was run and is not the same."""
    if main is None:
        return {}
    findings = known_facts()
    manifest = main.store.manifest()
    causes = {}
    paper_plan = main.plan.with_config(seeds=None).under(findings["protocol"])
    for dataset, part in cells[cells["verdict"].isin([INSIDE, DIFFERENT])].groupby("dataset"):
        reasons = []
        if main.plan.protocol != paper_plan.protocol:
            reasons.append(f"The paper's tables come from the {paper_plan.protocol} protocol.")
        if set(main.runs.query("dataset == @dataset")["seed"]) != set(paper_plan.seeds(dataset)):
            reasons.append("The seeds are not the paper's.")
        finding = findings["datasets"].get(dataset, {})
        rows = manifest["datasets"].get(dataset, {}).get("rows")
        if rows and rows != finding.get("authors_rows", rows):
            reasons.append(
                f"The data differs, and so do the starts: this copy has {rows:,} rows, and the "
                f"authors' has {finding['authors_rows']:,}."
            )
        if "cause" in finding:
            reasons.append(finding["cause"])
        if umap_seeds and dataset in umap_seeds.datasets and finding:
            reasons.append(_spread_over_embeddings(part, umap_seeds))
        causes[dataset] = " ".join(reasons) or "No cause was found."
    return causes


def _spread_over_embeddings(cells: pd.DataFrame, umap_seeds: Results) -> str:
    long = umap_seeds.runs.melt([*KEYS[:2], "umap_seed"], list(cells["metric"].unique()), "metric")
    means = long.groupby([*KEYS, "umap_seed"])["value"].mean()
    spread = cells.join(means.groupby(KEYS).agg(["min", "max"]), on=KEYS)
    covered = spread["mean"].between(spread["min"] - HALF_PLACE, spread["max"] + HALF_PLACE)
    return (
        f"Of its {len(cells)} published means that we do not match, {covered.sum()} lie within the "
        f"range of our {long['umap_seed'].nunique()} UMAP seeds."
    )


def float32_finding(results: Results | None, compared: pd.DataFrame) -> Table | None:
    """`compared` is the main table beside the published one. None if the runs cannot tell."""
    notebook = known_facts()["float32"]
    dataset, seed = notebook["dataset"], notebook["umap_seed"]
    if results is None:
        return None
    scores = embeddings(results).query("dataset == @dataset and method == 'ksil'")
    at_seed = scores[scores["umap_seed"] == seed].set_index("cast")["ari"]
    if set(at_seed.index) != set(CASTS):
        return None
    paper = compared.set_index(KEYS).loc[dataset, "ksil", "ari"]

    def matches(ari: float) -> bool:
        return verdict(ari, *paper[["mean", "ci_low", "ci_high"]]) in _MATCHES

    rows = [["published", number(paper["mean"]), "", "", "", "", ""]]
    for cast, words in CASTS.items():
        part = scores[scores["cast"] == cast]
        counts = (part["ari"].map(matches), part["unchanged"])
        spread = map(number, [at_seed[cast], *part["ari"].agg(["mean", "min", "max"])])
        rows.append([words, *spread, *(f"{each.sum()} of {len(each)}" for each in counts)])

    matching = [words for cast, words in CASTS.items() if matches(at_seed[cast])]
    if matches(at_seed["none"]):
        answer = "There is no gap to explain: the published ARI comes out with no cast."
    elif matching:
        answer = f"Yes: at the notebook's seed, the published ARI comes out with a {matching[0]}."
    else:
        answer = "No: at the notebook's seed, neither cast gives the published ARI."
    note = (
        f"{answer} K-Sil's mean ARI at UMAP seed {seed}, the notebook's, and over UMAP seeds. The "
        "last columns count the UMAP seeds that give the published ARI, and those that give the "
        "scores without a cast."
    )
    if verdict(paper["ours"], at_seed["none"]) == DIFFERENT:
        note += (
            f" The main table has {number(paper['ours'])} where this run, with no cast, has "
            f"{number(at_seed['none'])}. UMAP's embedding depends on the processor as well as on "
            "the seed, so compare only within this table."
        )
    header = ["Rows", f"Seed {seed}", "Mean", "Lowest", "Highest", "As published", "Unchanged"]
    return Table(f"Does a cast to float32 explain {dataset}'s ARI?", header, rows, note)
