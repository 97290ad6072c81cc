"""The table of datasets that a paper needs: their sizes, samples, tracks and makers."""

from dataclasses import asdict

import pandas as pd

from experiments.display.credits import credit_of
from experiments.display.dataset_facts import DatasetFacts
from experiments.display.output import Output
from experiments.display.subsets import tracks_of
from experiments.display.table import Table
from experiments.harness.query.results import Results

_HEADER = ["Dataset", "Makers and source", "Rows", "Columns", "Classes", "Imbalance"]
_NOTE = (
    "Sizes are those of the matrix that is clustered, after any sampling, encoding and reduction. "
    "A sample is the same for every method and seed. Imbalance is the largest class over the "
    "smallest."
)


def draw_datasets(results: Results, output: Output) -> None:
    tables = {}
    records = []
    for track in tracks_of(results):
        rows = []
        for facts in track.facts.values():
            credit = credit_of(results, facts.name)
            origin = "; ".join(filter(None, [credit.makers, credit.source]))
            rows.append([facts.name, origin, *_size_cells(facts)])
            records.append(asdict(facts) | credit._asdict() | {"cite": " ".join(credit.cite)})
        title, label = f"The datasets: {track.title.lower()}", track.latex_label("datasets")
        tables[track.key] = Table(title, _HEADER, rows, _NOTE, n_keys=2, label=label)
    output.csv("datasets", pd.DataFrame(records).rename(columns={"name": "dataset"}))
    output.sections("datasets", tables)


def _size_cells(facts: DatasetFacts) -> list[str]:
    sizes = (facts.rows, facts.columns, facts.classes)
    rows, columns, classes = ("n/a" if size is None else f"{size:,}" for size in sizes)
    imbalance = "n/a" if facts.imbalance is None else f"{facts.imbalance:,.1f}"
    return [facts.sample or rows, columns, classes, imbalance]
