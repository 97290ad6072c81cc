"""Collects what a study draws, and writes it out."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from experiments.display.figures import render
from experiments.display.table import Table
from experiments.harness.results import Results
from ksil.cache import atomic_path
from ksil.display.plots import styled
from ksil.display.terminal import tables, tell


class Output:
    """`caveat` says what is missing from the results. Every table carries it."""

    def __init__(self, caveat: str = "", trials: Sequence[str] = ()) -> None:
        self.trials = list(trials)
        self.caveat = caveat
        self.tables: dict[str, Table] = {}
        self.captions: dict[str, str] = {}
        self.files: dict[str, bytes] = {}

    def table(self, name: str, table: Table) -> None:
        table = replace(table, note=f"{table.note} {self.caveat}".strip())
        self.tables[name] = table
        self.files[f"{name}.md"] = table.markdown().encode()
        self.files[f"{name}.tex"] = table.latex().encode()

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        self.captions[name] = f"{caption} {self.caveat}".strip()
        self.files |= {f"{name}.{suffix}": data for suffix, data in render(figure).items()}

    def csv(self, name: str, rows: pd.DataFrame) -> None:
        self.files[f"{name}.csv"] = rows.round(9).to_csv(index=False, lineterminator="\n").encode()

    def show(self) -> None:
        """Print the first table."""
        for table in list(self.tables.values())[:1]:
            tables.print(table.rich())
            tell(table.note)

    def save(self, folder: Path) -> None:
        """Also removes what an earlier drawing wrote and this one has not, as it is out of date."""
        listing = folder / ".drawn"
        earlier = listing.read_text().splitlines() if listing.exists() else []
        for name in set(earlier) - set(self.files):
            (folder / Path(name).name).unlink(missing_ok=True)
        for name, content in (self.files | {listing.name: "\n".join(self.files).encode()}).items():
            with atomic_path(folder / name) as scratch:
                scratch.write_bytes(content)


@styled
def draw(results: Results) -> Output:
    output = Output(results.caveat, results.runs["trial"])
    results.plan.study.draw(results, output)
    return output
