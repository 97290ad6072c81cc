"""The saved rows that a command asks for: all that tables and figures may read."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.harness.plan import Plan
from experiments.harness.store import Store
from experiments.harness.trial import recipe_key
from ksil.display.plots import SPARE_COLORS

REFERENCE_ROOT = Path(__file__).parents[2] / "results" / "reference"


@dataclass(frozen=True)
class Results:
    plan: Plan
    store: Store
    runs: pd.DataFrame

    @property
    def datasets(self) -> list[str]:
        present = set(self.runs["dataset"])
        return [name for name in self.plan.datasets if name in present]

    @property
    def methods(self) -> list[str]:
        present = set(self.runs["method"])
        return [name for name in self.plan.methods if name in present]

    @property
    def is_borrowed(self) -> bool:
        """Whether the reference run stands in for missing local results."""
        return self.store.folder != self.plan.folder()

    @property
    def caveat(self) -> str:
        """What was asked for and is not here, as a sentence."""
        found = set(zip(self.runs["dataset"], self.runs["method"], strict=True))
        datasets, methods = self.datasets, self.plan.methods
        absent = [name for name in self.plan.datasets if name not in datasets]
        absent += [name for name in methods if name not in self.methods]
        absent += [f"{m} on {d}" for d in datasets for m in self.methods if (d, m) not in found]
        return f"Partial: no results for {', '.join(absent)}." if absent else ""

    def label(self, method: str) -> str:
        return str(self.plan.config["method"][method].get("label", method))

    def color(self, method: str) -> str:
        methods = self.plan.config["method"]
        plain = [name for name in methods if "color" not in methods[name]]
        if method in plain:
            return SPARE_COLORS[plain.index(method) % len(SPARE_COLORS)]
        return methods[method]["color"]

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV, joined to its trials' rows. Its own columns win over theirs."""
        rows = self.store.read(name)
        shadowed = rows.columns.intersection(self.runs.columns).drop("trial")
        return self.runs.drop(columns=shadowed).merge(rows, on="trial")


def select(plan: Plan, store: Store, identities: list[str]) -> Results:
    """The saved rows of these trials, in that order."""
    saved = store.read()
    rank = saved["trial"].map({identity: i for i, identity in enumerate(identities)})
    return Results(plan, store, saved.loc[rank.dropna().sort_values().index].reset_index(drop=True))


def load(plan: Plan, everything_saved: bool = True) -> Results:
    """Saved results, with no data and no fit: the local ones, or else the reference run.

    With `everything_saved`, the datasets, methods and seeds that the command leaves open are
    those in the folder. The manifest says which data and code the latest run used.
    """
    store = Store(plan.folder())
    if not (store.folder / "runs.csv").exists():
        store = Store(plan.folder(REFERENCE_ROOT))
    manifest = store.manifest()
    if everything_saved:
        plan = _widened(plan, store.read())
    data, code = manifest["data_hashes"], manifest["code_versions"]
    identities = [
        trial.identity(data.get(recipe_key(trial.recipe), ""), code.get(trial.method.estimator, ""))
        for trial in plan.trials()
    ]
    return select(plan, store, identities)


def _widened(plan: Plan, saved: pd.DataFrame) -> Plan:
    config = dict[str, Any](plan.config)
    for group, own in (("dataset", plan.datasets), ("method", plan.methods)):
        if config[f"{group}s"] is None:
            further = sorted((set(saved[group]) & set(config[group])) - set(own))
            plan = plan.with_config(**{f"{group}s": own + further})
    seeds = {name: sorted(set(rows.tolist())) for name, rows in saved.groupby("dataset")["seed"]}
    return replace(plan, saved_seeds=seeds)
