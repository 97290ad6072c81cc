"""Why a dataset's cells are not the published ones, as far as that is known."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from experiments.harness.query.results import Results
from experiments.report.cells import DIFFERENT, HALF_PLACE, INSIDE, KEYS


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
