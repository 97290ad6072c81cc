"""Saved results, for Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.harness.catalogue import default_config
from experiments.harness.plan import Plan
from experiments.harness.results import Results, load_store
from experiments.harness.sheets import without_collection
from experiments.harness.store import Store


@dataclass(frozen=True)
class Saved:
    """`runs` has the trials that `action=plot` draws, and `all_runs` each that ever ran."""

    runs: pd.DataFrame
    results: Results

    @property
    def all_runs(self) -> pd.DataFrame:
        return _with_facts(self.results.store.read(), self.results.store)

    @property
    def failures(self) -> pd.DataFrame:
        return self.results.failures

    def labels(self, trial: Any) -> np.ndarray:
        """`trial` is a row of `runs`, its `trial` cell, or its position."""
        return self.results.store.answers.get(self._identity(trial)).labels

    def centers(self, trial: Any) -> np.ndarray:
        return self.results.store.answers.get(self._identity(trial)).centers

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV of the experiment, such as `history`, joined to its trials."""
        return self.results.table(name)

    def _identity(self, trial: Any) -> str:
        if isinstance(trial, int | np.integer):
            return self.runs["trial"].iloc[trial]
        return (
            trial
            if isinstance(trial, str)
            else trial["trial"]
            if isinstance(trial, dict)
            else trial.trial
        )


def saved_plan(results_dir: str | Path, experiment: str, protocol: str) -> Plan:
    """Enough of a plan to open a folder, whoever's experiment or protocol it holds."""
    config = default_config(protocol)
    entry = config["catalogue"]["experiment"].get(experiment, {"name": experiment})
    return Plan(config, entry).with_config(results_dir=str(results_dir))


@without_collection()
def load_results(
    results_dir: str | Path = "results/local",
    experiment: str = "main_table",
    protocol: str = "published",
) -> Saved:
    """Open an experiment's results. That needs neither its data nor its methods."""
    plan = saved_plan(results_dir, experiment, protocol)
    if not (plan.folder() / "runs.csv").exists():
        found = sorted(
            str(path.parent.relative_to(path.parents[2]))
            for path in plan.folder().parents[1].glob("*/*/runs.csv")
        )
        raise FileNotFoundError(
            f"{plan.folder()} holds no results. Saved there: {', '.join(found) or 'nothing'}."
        )
    results = load_store(plan, Store(plan.folder()))
    methods = {name: base for name, (base, _) in results.selection.variants.items()}
    runs = results.runs.assign(
        method=results.runs["method"].map(methods), variant=results.runs["method"]
    )
    return Saved(_with_facts(runs, results.store), results)


def _with_facts(runs: pd.DataFrame, store: Store) -> pd.DataFrame:
    facts, versions = store.answers.facts().drop(columns="scoring"), store.manifest()["versions"]
    facts["packages"] = facts["packages"].map({key: json.dumps(v) for key, v in versions.items()})
    return runs.merge(facts, "left", "trial", suffixes=("", "_of_trial")) if len(facts) else runs
