"""The one runner: prepares the data, finds the missing trials, runs them and saves each batch."""

import platform
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import joblib
import pandas as pd
from rich.progress import MofNCompleteColumn, Progress

from data_prep.prepare import Dataset, prepare
from experiments.harness.backends import workers
from experiments.harness.methods import code_version
from experiments.harness.plan import Plan
from experiments.harness.store import Store
from experiments.harness.trial import Trial, recipe_key
from experiments.harness.worker import run_batch
from ksil.cache import digest
from ksil.display.terminal import notes, say
from ksil.errors import Unavailable

_PACKAGES = ("ksil", "numpy", "scipy", "scikit-learn", "numba", "pandas", "umap-learn", "torch")
_PACKAGES_OF_DATA = ("pynndescent", "sentence-transformers", "open-clip-torch")
Batch = tuple[Dataset, dict[str, Trial]]


@dataclass
class Problems:
    """What went wrong in a command, across its experiments."""

    skipped: dict[str, Unavailable] = field(default_factory=dict)
    failures: set[str] = field(default_factory=set)


def run(plan: Plan, problems: Problems) -> dict[str, Trial]:
    """Compute what is missing. Returns the plan's trials that could be run, by identity."""
    store = Store(plan.folder())
    store.manifest()  # A newer format is refused before any work.
    trials = plan.trials()
    for method in {digest(vars(trial.method)): trial.method for trial in trials}.values():
        method.check()
    datasets = _prepare_all(trials, problems)
    wanted = {}
    for trial in trials:
        dataset = datasets.get(recipe_key(trial.recipe))
        if dataset and (trial.k_offset == 0 or dataset.n_classes + trial.k_offset >= 2):
            code = code_version(trial.method.estimator, trial.method.folder)
            wanted[trial.identity(dataset.content_hash, code)] = trial
    if not wanted:
        return wanted

    saved = set(store.read()["trial"])
    store.update_manifest(_manifest(plan, list(wanted.values()), datasets))
    missing = {identity: trial for identity, trial in wanted.items() if identity not in saved}
    say(
        f"{plan.name}: {len(missing):,} trials to run, {len(wanted) - len(missing):,} already saved"
    )
    if missing:
        _execute(plan, list(_batches(missing, datasets)), store, problems)
    return wanted


def _prepare_all(trials: list[Trial], problems: Problems) -> dict[str, Dataset]:
    datasets = {}
    for key, recipe in {recipe_key(trial.recipe): trial.recipe for trial in trials}.items():
        if recipe.name not in problems.skipped:
            try:
                if notes.is_terminal:
                    notes.print(f"Preparing {recipe.name}".ljust(40), end="\r")
                datasets[key] = prepare(recipe)
            except Unavailable as reason:
                problems.skipped[recipe.name] = reason
    return datasets


def _batches(trials: dict[str, Trial], datasets: dict[str, Dataset]) -> Iterator[Batch]:
    """A batch shares its pairwise distances, which pays only where there are many rows."""
    groups = defaultdict(list)
    for identity, trial in trials.items():
        groups[recipe_key(trial.recipe), trial.perturbation].append((identity, trial))
    for (key, _), group in groups.items():
        size = min(25, 1 + len(datasets[key].X) // 1000)
        for start in range(0, len(group), size):
            yield datasets[key], dict(group[start : start + size])


def _execute(plan: Plan, batches: list[Batch], store: Store, problems: Problems) -> None:
    module, threads = plan.module, plan.config["threads"]
    jobs = (joblib.delayed(run_batch)(module, *batch, threads) for batch in batches)
    written: set[str] = set()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with workers(plan.config) as parallel, Progress(*columns, console=notes) as progress:
        bar = progress.add_task(plan.name, total=sum(len(trials) for _, trials in batches))
        for outcome in parallel(jobs):
            problems.failures.update(outcome.failures)
            if outcome.rows:
                tables = {name: pd.concat(parts) for name, parts in outcome.tables.items()}
                store.append(pd.DataFrame(outcome.rows), tables)
                written.update(["runs", *tables])
            progress.advance(bar, outcome.size)
    store.tidy(sorted(written))


def _manifest(plan: Plan, trials: list[Trial], datasets: dict[str, Dataset]) -> dict[str, Any]:
    by_name = {trial.recipe.name: datasets[recipe_key(trial.recipe)] for trial in trials}
    return {
        "config": plan.resolved(),
        "packages": {"python": platform.python_version()} | dict(_installed_packages()),
        "machine": {"architecture": platform.machine(), "cores": joblib.cpu_count()},
        "datasets": {
            name: {
                "origin": data.origin,
                "content_hash": data.content_hash,
                "rows": len(data.X),
                "columns": data.X.shape[1],
                "classes": data.n_classes,
            }
            for name, data in by_name.items()
        },
        "data_hashes": {key: data.content_hash for key, data in datasets.items()},
        "code_versions": {
            m.estimator: code_version(m.estimator, m.folder) for m in (t.method for t in trials)
        },
    }


def _installed_packages() -> Iterator[tuple[str, str]]:
    for name in _PACKAGES + _PACKAGES_OF_DATA:
        try:
            yield name, version(name)
        except PackageNotFoundError:
            continue
