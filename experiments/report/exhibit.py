"""What one of the paper's figures or tables is, and the part of an experiment that it shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from experiments.harness.query.results import Results

_STEMS = {"figure": "figure_{:02}", "table": "table_{}"}


class Needs(NamedTuple):
    """The runs that the paper shows. Without `datasets`, all 15."""

    experiment: str
    methods: Sequence[str] = ("ksil",)
    datasets: Sequence[str] = ()


class Exhibit(NamedTuple):
    """`draw` takes a `Part` for each of `needs`, and gives a figure or a table."""

    kind: str
    number: int
    title: str
    draw: Callable[..., Any]
    needs: Sequence[Needs]
    note: str = ""

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()} {self.number}"

    @property
    def stem(self) -> str:
        return _STEMS[self.kind].format(self.number)


@dataclass(frozen=True)
class Part:
    """The paper's datasets and methods, and whichever of their runs are saved."""

    experiment: str
    datasets: list[str]
    labels: dict[str, str]  # By method.
    saved: Results | None

    @cached_property
    def runs(self) -> pd.DataFrame:
        nothing = pd.DataFrame(columns=["dataset", "method"])
        return self.within(self.saved.runs if self.saved else nothing)

    @property
    def results(self) -> Results | None:
        """The saved results, or None if they hold nothing that the paper shows."""
        return None if self.runs.empty else self.saved

    @property
    def absent(self) -> list[str]:
        """What has not run, each named at the coarsest level that is true."""
        if self.saved is None:
            return [self.experiment]
        found = set(zip(self.runs["dataset"], self.runs["method"], strict=True))
        datasets = [name for name in self.datasets if self.has(name)]
        methods = [name for name in self.labels if name in set(self.runs["method"])]
        return [
            *(name for name in self.datasets if name not in datasets),
            *(label for name, label in self.labels.items() if datasets and name not in methods),
            *(f"{self.labels[m]} on {d}" for d in datasets for m in methods if (d, m) not in found),
        ]

    def has(self, dataset: str) -> bool:
        return bool((self.runs["dataset"] == dataset).any())

    def within(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["dataset"].isin(self.datasets) & rows["method"].isin(self.labels)]
