"""Marks on a method's name: developed on the data, or scored by the shipped reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pandas as pd

from data_prep import suites
from experiments.display.dataset_facts import drawn_dataset
from experiments.harness.config.names import parse_names
from experiments.harness.query.results import Results

DEVELOPED, SERVED = "†", "‡"


def references_of(runs: pd.DataFrame) -> pd.Series:
    """The versions behind each row that the shipped reference served, and "" for a local one."""
    if "reference" not in runs:
        return pd.Series("", runs.index, dtype=object)
    return runs["reference"].astype(object).where(runs["reference"].notna(), "")


@dataclass(frozen=True)
class MethodMarks:
    """By method: how many of the datasets it was developed on, and the reference's versions."""

    results: Results
    n_datasets: int
    developed: dict[str, int]
    served: dict[str, list[str]]

    @classmethod
    def of(cls, results: Results, datasets: Sequence[str], methods: Sequence[str]) -> "MethodMarks":
        names = [drawn_dataset(results, name).name for name in datasets]
        counts = {
            method: _count_matches(names, parse_names(patterns))
            for method in methods
            if (patterns := results.plan.config["method"][method].get("developed_on"))
        }
        runs = results.runs.assign(reference=references_of(results.runs))
        runs = runs[runs["dataset"].isin(datasets) & runs["method"].isin(methods)]
        served = runs[runs["reference"] != ""].groupby("method", sort=False)["reference"]
        return cls(
            results,
            len(names),
            {method: count for method, count in counts.items() if count},
            {method: sorted(set(versions)) for method, versions in served},
        )

    def label(self, method: str) -> str:
        marks = DEVELOPED * (method in self.developed) + SERVED * (method in self.served)
        return f"{self.results.label(method)} {marks}".strip()

    @property
    def note(self) -> str:
        """What the marks that are in use mean."""
        sentences = []
        if self.developed:
            which = ", ".join(
                f"{self.results.label(method)} on {count} of {self.n_datasets}"
                for method, count in self.developed.items()
            )
            sentences.append(
                f"{DEVELOPED} Developed on these datasets, which may flatter it: {which}."
            )
        if self.served:
            made_with = (text for versions in self.served.values() for text in versions)
            # Most packages are behind every method, and are named once.
            versions = dict.fromkeys(part for text in made_with for part in text.split(", "))
            sentences.append(
                f"{SERVED} Scores from the shipped reference, not fitted or timed here. They were "
                f"made with {', '.join(versions)}."
            )
        return " ".join(sentences)


def _count_matches(names: list[str], patterns: list[str]) -> int:
    members = {name for pattern in patterns for name in suites.members(pattern)}
    return sum(
        name in members or any(fnmatchcase(name, p) or name.startswith(f"{p}/") for p in patterns)
        for name in names
    )
