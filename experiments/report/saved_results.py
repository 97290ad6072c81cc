"""The saved results that the paper and the report are composed of, and whose they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.results import BORROWED, REFERENCE_ROOT, Results, load


def saved_results(plan: Plan, everything_saved: bool = True) -> Results | None:
    results = load(plan, everything_saved)
    return None if results.runs.empty else results


def borrowed_note(*sources: Results | None) -> str:
    """Names the experiments for which the reference run stands in. Empty if there are none."""
    names = [results.plan.name for results in sources if results and results.is_borrowed]
    return f"{BORROWED.rstrip('.')}: {', '.join(dict.fromkeys(names))}." if names else ""


def noted(table: Table, *notes: str) -> Table:
    return replace(table, note=" ".join(filter(None, [table.note, *notes])))


def origin(results: Results | None) -> str:
    """Whose results these are, for a CSV. The reference run is "reference", borrowed or not."""
    if results is None:
        return ""
    is_home = results.plan.folder().resolve() == results.plan.folder(REFERENCE_ROOT).resolve()
    return "reference" if results.is_borrowed or is_home else "local"


class Needs(NamedTuple):
    """The runs that the paper shows. Without `datasets`, all 15."""

    experiment: str
    methods: Sequence[str] = ("ksil",)
    datasets: Sequence[str] = ()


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
