"""The saved rows that a command asks for: all that tables, figures and `load_results` read."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data_prep.dataset import DEVELOPMENT
from experiments.harness import migrations
from experiments.harness.config.catalogue import (
    default_config,
    is_lower_better,
    metric_label,
    shown_metrics,
)
from experiments.harness.config.method import PART
from experiments.harness.config.overrides import overrides_of, shaping
from experiments.harness.config.plan import Plan
from experiments.harness.csv_files import without_collection
from experiments.harness.errors import require_choice
from experiments.harness.selection import Choice, Selection, agrees, current_choices, gather
from experiments.harness.store import Request, Store, signature
from ksil.support.colors import SPARE_COLORS

BORROWED = "From the reference run, not from local results."
REFERENCE_ROOT = Path(__file__).parents[2] / "results" / "reference"


@dataclass(frozen=True)
class Results:
    """The saved rows of an experiment, as the hook `draw` is given them.

    Parameters
    ----------
    plan : Plan
        The experiment, with the datasets, methods and options under which the rows are drawn.
    store : Store
        The folder that the rows come from.
    runs : DataFrame
        A row for each trial, with `dataset`, `method`, `seed`, its settings and its scores. Each
        setting of a grid or a sweep is a method of its own.
    selection : Selection, optional
        How the rows were chosen among all that are saved.
    """

    plan: Plan
    store: Store
    runs: pd.DataFrame
    selection: Selection = field(default_factory=Selection)

    @property
    def datasets(self) -> list[str]:
        """The datasets that have rows, in the experiment's order."""
        present = set(self.runs["dataset"].unique())
        return [name for name in self.plan.datasets if name in present]

    @property
    def methods(self) -> list[str]:
        """The methods that have rows, in the experiment's order."""
        present = set(self.runs["method"].unique())
        return [name for name in self.plan.methods if name in present]

    @property
    def metrics(self) -> list[str]:
        """The metrics that have a column in `runs`."""
        return [name for name in self.plan.config["metric"] if name in self.runs]

    @property
    def shown_metrics(self) -> list[str]:
        """The saved metrics, less those that are shown only `on_request`."""
        shown = shown_metrics(self.plan.config["metric"])
        return [name for name in shown if name in self.runs]

    @property
    def failures(self) -> pd.DataFrame:
        """A row for each trial that failed, with its `cause`."""
        return self.selection.failures

    @property
    def is_borrowed(self) -> bool:
        """Whether the reference run stands in for missing local results."""
        return self.store.folder != self.plan.folder()

    @property
    def caveat(self) -> str:
        """What a reader must know of these rows: what is missing, failed, mixed or borrowed."""
        sentences = [BORROWED] if self.is_borrowed else []
        if absent := self._absent():
            most = 15 if len(absent) <= 15 else 3
            sentences.append(f"Partial: no results for {_listed(absent, ', ', most)}.")
        failed = [
            f"{method} on {dataset}, {len(part)} trial(s)"
            for (dataset, method), part in self.failures.groupby(["dataset", "method"], sort=False)
        ]
        if failed:
            sentences.append(f"Failed: {_listed(failed, '; ', 6)}. failures.csv has the causes.")
        return " ".join([*sentences, *self.selection.remarks])

    def label(self, method: str) -> str:
        """A method's name in tables and figures.

        Parameters
        ----------
        method : str
            One of `methods`.
        """
        return str(self.plan.config["method"][method].get("label", method))

    def metric_label(self, metric: str) -> str:
        """A metric's name in tables and figures.

        Parameters
        ----------
        metric : str
            One of `metrics`.
        """
        return metric_label(metric, self.plan.config["metric"])

    def is_lower_better(self, metric: str) -> bool:
        """Whether a lower value of this metric is the better one.

        Parameters
        ----------
        metric : str
            One of `metrics`.
        """
        return is_lower_better(metric, self.plan.config["metric"])

    def role(self, key: str) -> str | None:
        """The method that an option such as `focus` names.

        Parameters
        ----------
        key : str
            The option's name. One that is not set gives None.
        """
        if (name := self.plan.options.get(key)) is not None:
            require_choice(
                f"{key} method", name, {*self.plan.config["method"], *default_config()["method"]}
            )
        return name

    def color(self, method: str) -> str:
        """A method's colour in figures.

        Parameters
        ----------
        method : str
            One of `methods`.
        """
        methods = self.plan.config["method"]
        plain = [name for name in methods if "color" not in methods[name]]
        if method in plain:
            return SPARE_COLORS[plain.index(method) % len(SPARE_COLORS)]
        return methods[method]["color"]

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV, joined to its trials' rows. Its own columns win over theirs.

        Parameters
        ----------
        name : str
            The file's name, without `.csv`.
        """
        rows = self.store.read(name)
        shadowed = rows.columns.intersection(self.runs.columns).drop("trial")
        return self.runs.drop(columns=shadowed).merge(rows, on="trial")

    def _absent(self) -> list[str]:
        found = set(self.runs.groupby(["dataset", "method"]).size().index)
        datasets, methods = self.datasets, self.methods
        entries, variants = self.plan.config["method"], self.selection.variants
        # Some are not meant for every dataset.
        partial = {m for m in self.plan.methods if entries[m].get("runs_on")}
        partial |= {name for name, (_, variant) in variants.items() if PART in variant}
        expected = [name for name in self.plan.methods if name not in partial]
        return [
            *(name for name in self.plan.datasets if name not in datasets),
            *(name for name in expected if name not in methods),
            *(
                f"{m} on {d}"
                for d in datasets
                for m in expected
                if m in methods and (d, m) not in found
            ),
        ]


def _listed(items: list[str], separator: str, most: int) -> str:
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + more


def of_requests(plan: Plan, store: Store, asked: list[Request]) -> Results:
    """Just what one job, or the jobs of one sweep, asked for."""
    plan = plan.with_config(datasets=None, methods=None, seeds=None)
    return _results(plan, store, store.read(), current_choices(asked))


def load(plan: Plan, everything_saved: bool = True) -> Results:
    """Saved results, with no data and no fit: the local ones, or else the reference run.

    With `everything_saved`, the datasets, methods and seeds that the command leaves open are
    those in the folder; without it, the experiment's own.
    """
    store = Store(plan.folder())
    if not any((store.folder / name).exists() for name in ("runs.csv", "manifest.json")):
        store = Store(plan.folder(REFERENCE_ROOT))
    if not (plan.dataset_choice.asked_split or plan.config["datasets"]):
        plan = plan.with_config(split=_latest_split(plan, store))
    results = load_store(plan, store)
    if everything_saved:
        return results
    own = defaultdict(set, {name: set(plan.seeds(name)) for name in plan.datasets})
    runs = results.runs[results.runs["method"].isin(plan.methods)]
    runs = runs.loc[
        [seed in own[name] for name, seed in zip(runs["dataset"], runs["seed"], strict=True)]
    ]
    shown = results.plan.with_config(
        datasets=plan.datasets, methods=[m for m in results.plan.methods if m in plan.methods]
    )
    return Results(shown, store, runs.reset_index(drop=True), results.selection)


def _latest_split(plan: Plan, store: Store) -> str | None:
    """The splits are never pooled unasked, nor is the reference run's test split shown."""
    if store.folder != plan.folder():
        return DEVELOPMENT
    requests = store.manifest()["requests"]
    return requests[-1]["config"].get("split") if requests else None


def load_store(plan: Plan, store: Store, without: Any = frozenset()) -> Results:
    """The latest results that agree with the command's overrides, `without` some signatures."""
    manifest = store.manifest()
    saved = store.read()
    keys = list(shaping(overrides_of(plan)))
    asked = manifest["requests"]
    if "format_1" in manifest:
        asked = migrations.of_format_1(plan, manifest["format_1"], saved, bool(keys)) + asked
    config = plan.config | {"experiment": plan.experiment}

    def is_wanted(choice: Choice) -> bool:
        return signature(choice.group) not in without and agrees(choice, config, keys)

    chosen = current_choices(asked, is_wanted)
    if not keys and not without:
        chosen += migrations.unrecorded(saved, asked, chosen, manifest.get("config", {}))
    return _results(plan, store, saved, chosen)


def _results(plan: Plan, store: Store, saved: pd.DataFrame, chosen: list[Choice]) -> Results:
    shown, runs, selection = gather(plan, saved, store.read("failures"), chosen)
    return Results(shown, store, runs, selection)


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
        return self.results.store.answers.get(self._name(trial)).labels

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
        return self.results.store.answers.get(self._name(trial)).centers

    def table(self, name: str) -> pd.DataFrame:
        """A further CSV of the experiment, such as `history`, joined to its trials.

        Parameters
        ----------
        name : str
            The file's name, without `.csv`.
        """
        return self.results.table(name)

    def _name(self, trial: Any) -> str:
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
