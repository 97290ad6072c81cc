"""The table of datasets that a paper needs: their sizes, samples, tracks and makers."""

from dataclasses import asdict

import pandas as pd

from experiments.display.credits import credit_of
from experiments.display.dataset_facts import DatasetFacts
from experiments.display.output import Output
from experiments.display.subsets import tracks_of
from experiments.display.table import Table
from experiments.harness.query.results import Results

_HEADER = ["Dataset", "Track", "Makers and source", "Rows", "Columns", "Classes", "Imbalance"]
_NOTE = (
    "Sizes are those of the matrix that is clustered, after any sampling, encoding and reduction. "
    "A sample is the same for every method and seed. Imbalance is the largest class over the "
    "smallest."
)


def draw_datasets(results: Results, output: Output) -> None:
    rows = []
    records = []
    for facts in (each for track in tracks_of(results) for each in track.facts.values()):
        credit = credit_of(results, facts.name)
        origin = "; ".join(filter(None, [credit.makers, credit.source]))
        rows.append([facts.name, facts.track, origin, *_size_cells(facts)])
        records.append(asdict(facts) | credit._asdict() | {"cite": " ".join(credit.cite)})
    output.csv("datasets", pd.DataFrame(records).rename(columns={"name": "dataset"}))
    label = f"tab:{results.plan.name}-datasets"
    output.table("datasets", Table("The datasets", _HEADER, rows, _NOTE, n_keys=3, label=label))


def _size_cells(facts: DatasetFacts) -> list[str]:
    sizes = (facts.rows, facts.columns, facts.classes)
    rows, columns, classes = ("n/a" if size is None else f"{size:,}" for size in sizes)
    imbalance = "n/a" if facts.imbalance is None else f"{facts.imbalance:,.1f}"
    return [facts.sample or rows, columns, classes, imbalance]
