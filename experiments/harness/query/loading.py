"""Loads the results that a plan asks for: the local ones, or else the reference run."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.harness.config.overrides import overrides_of, shaping
from experiments.harness.config.plan import Plan
from experiments.harness.query import unlisted_rows
from experiments.harness.query.choices import Choice, agrees, current_choices
from experiments.harness.query.results import Results
from experiments.harness.query.selection import gather
from experiments.harness.store import requests
from experiments.harness.store.folder import Store

REFERENCE_ROOT = Path(__file__).parents[3] / "results" / "reference"


def of_requests(plan: Plan, asked: list[requests.Request]) -> Results:
    """Just what one job, or the jobs of one sweep, asked for."""
    store = Store(plan.folder())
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
    manifest = store.manifest()
    saved = store.read()
    keys = list(shaping(overrides_of(plan)))
    asked = manifest["requests"]
    if "format_1" in manifest:
        old = saved[~saved["trial"].str.startswith("t")]
        asked = unlisted_rows.of_format_1(plan, manifest["format_1"], old, bool(keys)) + asked
    config = plan.config | {"experiment": plan.experiment}

    def is_wanted(choice: Choice) -> bool:
        return requests.signature(choice.group) not in without and agrees(choice, config, keys)

    chosen = current_choices(asked, is_wanted)
    if not keys and not without:
        chosen += unlisted_rows.unrecorded(saved, asked, chosen, manifest.get("config", {}))
    return _results(plan, store, saved, chosen)


def _results(plan: Plan, store: Store, saved: pd.DataFrame, chosen: list[Choice]) -> Results:
    shown, runs, selection = gather(plan, saved, store.read("failures"), chosen)
    return Results(shown, store, runs, selection)
