"""The saved rows that a command asks for: all that tables and figures may read."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.harness import legacy, requests
from experiments.harness.catalogue import default_config
from experiments.harness.errors import require_choice
from experiments.harness.plan import Plan
from experiments.harness.requests import Choice
from experiments.harness.selection import Selection, gather
from experiments.harness.store import Store
from ksil.support.colors import SPARE_COLORS

REFERENCE_ROOT = Path(__file__).parents[2] / "results" / "reference"
BORROWED = "From the reference run, not from local results."


@dataclass(frozen=True)
class Results:
    """In `runs`, each setting of a grid or a sweep is a method of its own."""

    plan: Plan
    store: Store
    runs: pd.DataFrame
    selection: Selection = field(default_factory=Selection)

    @property
    def datasets(self) -> list[str]:
        present = set(self.runs["dataset"].unique())
        return [name for name in self.plan.datasets if name in present]

    @property
    def methods(self) -> list[str]:
        present = set(self.runs["method"].unique())
        return [name for name in self.plan.methods if name in present]

    @property
    def metrics(self) -> list[str]:
        return [name for name in self.plan.config["metric"] if name in self.runs]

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
        found = set(self.runs.groupby(["dataset", "method"]).size().index)
        datasets, methods = self.datasets, self.methods
        absent = [name for name in self.plan.datasets if name not in datasets]
        absent += [name for name in self.plan.methods if name not in methods]
        absent += [f"{m} on {d}" for d in datasets for m in methods if (d, m) not in found]
        failed = [
            f"{method} on {dataset}, {len(part)} trial(s) ({part['cause'].iloc[0]})"
            for (dataset, method), part in self.failures.groupby(["dataset", "method"], sort=False)
        ]
        sentences = [
            BORROWED * self.is_borrowed,
            f"Partial: no results for {_listed(absent, ', ', 15 if len(absent) <= 15 else 3)}."
            * bool(absent),
            f"Failed: {_listed(failed, '; ', 6)}." * bool(failed),
            *self.selection.remarks,
        ]
        return " ".join(filter(None, sentences))

    def label(self, method: str) -> str:
        return str(self.plan.config["method"][method].get("label", method))

    def metric_label(self, metric: str) -> str:
        return str(self.plan.config["metric"].get(metric, {}).get("label", metric.capitalize()))

    def is_lower_better(self, metric: str) -> bool:
        return (
            self.plan.config["metric"].get(metric, {}).get("lower_is_better", metric == "seconds")
        )

    def role(self, key: str) -> str | None:
        """The method that an option such as `focus` names."""
        if (name := self.plan.options.get(key)) is not None:
            require_choice(
                f"{key} method", name, {*self.plan.config["method"], *default_config()["method"]}
            )
        return name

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


def _listed(items: list[str], separator: str, most: int) -> str:
    return separator.join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


def select(plan: Plan, store: Store, identities: list[str]) -> Results:
    """The saved rows of these trials, in that order."""
    saved = store.read()
    rank = saved["trial"].map({identity: i for i, identity in enumerate(identities)})
    return Results(plan, store, saved.loc[rank.dropna().sort_values().index].reset_index(drop=True))


def of_requests(plan: Plan, asked: list[requests.Request]) -> Results:
    """Just what one job, or the jobs of one sweep, asked for."""
    store = Store(plan.folder())
    plan = plan.with_config(datasets=None, methods=None, seeds=None)
    return _results(plan, store, store.read(), requests.current(asked))


def load(plan: Plan, everything_saved: bool = True) -> Results:
    """Saved results, with no data and no fit: the local ones, or else the reference run.

    With `everything_saved`, the datasets, methods and seeds that the command leaves open are
    those in the folder; without it, the experiment's own.
    """
    store = Store(plan.folder())
    if not any((store.folder / name).exists() for name in ("runs.csv", "manifest.json")):
        store = Store(plan.folder(REFERENCE_ROOT))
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


def load_store(plan: Plan, store: Store, without: Any = frozenset()) -> Results:
    """The latest results that agree with the command's overrides, `without` some signatures."""
    manifest, saved = store.manifest(), store.read()
    keys = list(requests.shaping(plan.overrides))
    asked = manifest["requests"]
    if "format_1" in manifest:
        old = saved[~saved["trial"].str.startswith("t")]
        asked = legacy.of_format_1(plan, manifest["format_1"], old, bool(keys)) + asked
    config = plan.config | {"experiment": plan.experiment}

    def is_wanted(choice: Choice) -> bool:
        return requests.signature(choice.group) not in without and requests.agrees(
            choice, config, keys
        )

    chosen = requests.current(asked, is_wanted)
    if not keys and not without:
        chosen += legacy.unrecorded(saved, asked, chosen, manifest.get("config", {}))
    return _results(plan, store, saved, chosen)


def _results(plan: Plan, store: Store, saved: pd.DataFrame, chosen: list[Choice]) -> Results:
    shown, runs, selection = gather(plan, saved, store.read("failures"), chosen)
    return Results(shown, store, runs, selection)
