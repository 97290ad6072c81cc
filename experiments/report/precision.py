"""Whether the cast to float32 in the authors' notebook explains the gap to their ARI."""

import pandas as pd

from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.query.results import Results
from experiments.report import cells
from experiments.report.causes import known_facts
from experiments.studies.umap_precision import CASTS, embeddings

_MATCHES = (cells.SAME, cells.INSIDE)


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
    paper = compared.set_index(cells.KEYS).loc[dataset, "ksil", "ari"]

    def matches(ari: float) -> bool:
        return cells.verdict(ari, *paper[["mean", "ci_low", "ci_high"]]) in _MATCHES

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
    if cells.verdict(paper["ours"], at_seed["none"]) == cells.DIFFERENT:
        note += (
            f" The main table has {number(paper['ours'])} where this run, with no cast, has "
            f"{number(at_seed['none'])}. UMAP's embedding depends on the processor as well as on "
            "the seed, so compare only within this table."
        )
    header = ["Rows", f"Seed {seed}", "Mean", "Lowest", "Highest", "As published", "Unchanged"]
    return Table(f"Does a cast to float32 explain {dataset}'s ARI?", header, rows, note)
