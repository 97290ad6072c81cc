"""Saved results, for Python."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.harness.config.catalogue import default_config
from experiments.harness.config.plan import Plan
from experiments.harness.query.loading import load_store
from experiments.harness.query.results import Results
from experiments.harness.store.csv_files import without_collection
from experiments.harness.store.folder import Store


@dataclass(frozen=True)
class Saved:
    """An experiment's saved results, as `load_results` gives them.

    Parameters
    ----------
    runs : DataFrame
        A row for each trial that `action=plot` draws, with its scores, parameters and provenance.
    results : Results
        The same trials, as the hook `draw` is given them.
    """

    runs: pd.DataFrame
    results: Results

    @property
    def all_runs(self) -> pd.DataFrame:
        """A row for each trial that ever ran here, under whatever settings and code."""
        return _with_facts(self.results.store.read(), self.results.store)

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each trial that failed, with its `cause`."""
        return self.results.failures

    def labels(self, trial: Any) -> np.ndarray:
        """The labels that a trial gave.

        Parameters
        ----------
        trial : Series, str or int
            A row of `runs`, its `trial` cell, or its position.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self.results.store.answers.get(self._identity(trial)).labels

    def centers(self, trial: Any) -> np.ndarray:
        """The centres that a trial gave.

        Parameters
        ----------
        trial : Series, str or int
            A row of `runs`, its `trial` cell, or its position.

        Returns
        -------
        ndarray of shape (n_clusters, n_columns)
        """
        return self.results.store.answers.get(self._identity(trial)).centers

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV of the experiment, such as `history`, joined to its trials.

        Parameters
        ----------
        name : str
            The file's name, without `.csv`.
        """
        return self.results.table(name)

    def _identity(self, trial: Any) -> str:
        if isinstance(trial, int | np.integer):
            return self.runs["trial"].iloc[trial]
        if isinstance(trial, str):
            return trial
        return trial["trial"] if isinstance(trial, dict) else trial.trial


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
    """Open an experiment's results. That needs neither its data nor its methods.

    Parameters
    ----------
    results_dir : str or Path, default="results/local"
        The `results_dir` of the command that ran it.
    experiment : str, default="main_table"
        The experiment's name.
    protocol : str, default="published"
        The protocol's name.

    Returns
    -------
    Saved
        The trials' rows, with their labels and centres on demand.

    Raises
    ------
    FileNotFoundError
        If no such results are there. The message lists those that are.

    Examples
    --------
    >>> from experiments import load_results
    >>> saved = load_results("results/local", "main_table")  # doctest: +SKIP
    >>> saved.runs.groupby("method")["ari"].mean()  # doctest: +SKIP
    """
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
    facts = store.answers.facts().drop(columns="scoring")
    versions = store.manifest()["versions"]
    facts["packages"] = facts["packages"].map({key: json.dumps(v) for key, v in versions.items()})
    return runs.merge(facts, "left", "trial", suffixes=("", "_of_trial")) if len(facts) else runs
