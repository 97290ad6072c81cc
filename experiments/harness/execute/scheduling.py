"""Cuts the missing work into batches, has workers do them, and saves each as it comes back."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any

import joblib
import pandas as pd

from experiments.harness import provenance
from experiments.harness.config.method import PART, Method
from experiments.harness.config.overrides import overrides_of, shaping
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import TAKES_K, Config
from experiments.harness.config.study import study_module
from experiments.harness.config.trial import FitRecord
from experiments.harness.csv_files import ORIGIN
from experiments.harness.errors import UsageError
from experiments.harness.execute.batch import BatchResult, Orders, key_cells, run_batch, worker_for
from experiments.harness.execute.scoring import Metric
from experiments.harness.execute.workers import Failure, start_workers
from experiments.harness.identity import Wanted, hooks_of, metric_versions, settings_hash
from experiments.harness.store import Store, pack
from ksil.errors import one_line
from ksil.support.cache import digest
from ksil.support.terminal import say, tallying

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 120
_EARLY_WORKERS = 8
_MANY_TRIALS = 500  # A run's batches grow by one for each so many.


class Execution:
    def __init__(self, plan: Plan, store: Store, wanted: Wanted, generation: str) -> None:
        self._plan = plan
        self._store = store
        self._wanted = wanted
        self._generation = generation
        # The experiments of one `results_dir` share work, but a rerun shares only its own.
        self._scope = generation if plan.config["rerun"] else str(plan.folder().resolve().parent)
        self._is_in_process = plan.config["n_jobs"] == 0
        self._saved = {row["trial"]: row for row in store.rows()}
        self._failed = {row["trial"] for row in store.rows("failures")}
        self._scorings = store.answers.scorings()
        self._versions = dict(store.manifest()["versions"])
        self._metric_versions = metric_versions(plan)
        self._written: set[str] = set()
        self._commit = cache(provenance.commit)

    def run(
        self, to_fit: list[str], to_score: dict[str, list[Metric]], metrics: list[Metric]
    ) -> set[str]:
        """Fit and score these trials, and give a line for each kind of failure."""
        failures: set[str] = set()
        if needs := dict.fromkeys(to_fit, metrics) | to_score:
            if self._is_in_process and self._plan.config["timeout"]:
                say("n_jobs=0 keeps no time limit, so `timeout` is ignored.")
            with (
                _parallel(self._plan.config) as parallel,
                # A live bar would draw over a debugger's prompt.
                tallying(self._plan.name, len(needs), "trials", not self._is_in_process) as advance,
                ThreadPoolExecutor(1) as saver,  # So that no worker waits for the disk.
            ):
                saving = None
                for result in parallel(self._jobs(needs, to_score)):
                    failures.update(result.failures)
                    if saving:
                        saving.result()
                    saving = saver.submit(self._save, result)
                    advance(result.size)
                if saving:
                    saving.result()
        self._name_varied_parameters()
        self._store.tidy(sorted(self._written))
        return failures

    def _jobs(self, needs: dict[str, list[Metric]], to_score: dict[str, Any]) -> Iterator[Any]:
        plan, wanted = self._plan, self._wanted
        groups = defaultdict(list)
        module = study_module(plan) if hooks_of(plan) else None
        for trial_name, metrics in needs.items():
            trial = wanted.trials[trial_name]
            names = tuple(metric.name for metric in metrics)
            groups[id(wanted.data[trial_name]), repr(trial.perturbation), names].append(trial_name)
        for group in groups.values():
            dataset, metrics = wanted.data[group[0]], needs[group[0]]
            # A batch shares its pairwise distances and its saving. Small ones keep all cores busy.
            size = min(25, 1 + len(dataset.X) // 1000 + len(needs) // _MANY_TRIALS)
            fits = self._by_fit(group, needs if module else to_score)  # A hook may read the seed.
            for start in range(0, len(fits), size):
                batch = fits[start : start + size]
                trials = {name: wanted.trials[name] for names in batch for name in names}
                orders = Orders(
                    metrics,
                    plan.config["timeout"],
                    self._generation,
                    {name: self._store.answers.get(name) for name in trials if name in to_score},
                    self._is_in_process,
                    {name: digest([self._scope, wanted.identities[name].code]) for name in trials},
                    {name: first for first, *others in batch for name in others},
                )
                yield joblib.delayed(run_batch)(
                    module, dataset, trials, plan.config["threads"], orders
                )

    def _by_fit(self, names: list[str], apart: Collection[str]) -> list[list[str]]:
        """The trials that each fit serves: all seeds of a deterministic method, or else one."""
        fits = defaultdict(list)
        for name in names:
            trial = self._wanted.trials[name]
            is_shared = trial.method.is_deterministic and name not in apart
            fits[settings_hash(replace(trial, seed=0)) if is_shared else name].append(name)
        return list(fits.values())

    def _save(self, result: BatchResult) -> None:
        date = provenance.now()
        for trial_name in result.fits:  # A fit replaces a row that was made elsewhere.
            for name in ORIGIN:
                self._saved.get(trial_name, {}).pop(name, None)
        rows = [
            self._saved.get(row["trial"], {}) | row | self._naming(row["trial"])
            for row in result.rows
        ]
        self._saved |= {row["trial"]: row for row in rows}
        tables = {name: pd.concat(each).to_dict("records") for name, each in result.tables.items()}
        tables["failures"] = [
            key_cells(self._wanted.trials[t]) | {"cause": cause, "date": date} | self._naming(t)
            for t, cause in result.causes.items()
        ]
        facts = [self._facts(t, fit, date) for t, fit in result.fits.items()]
        arrays = {
            t: (pack(fit.answer.labels), pack(fit.answer.centers)) for t, fit in result.fits.items()
        }
        scorings = {row["trial"]: self._scoring(row["trial"], result) for row in rows}
        # In this order, a kill leaves no row without its labels, and no old score that seems new.
        self._store.answers.add(facts, arrays)
        self._store.append(rows, tables)
        self._store.answers.set_scorings(scorings)
        if mended := self._failed.intersection(result.fits):
            self._store.clear_failures(mended)
        self._written.update(["runs", *tables])

    def _naming(self, name: str) -> dict[str, str]:
        return {"identity": self._wanted.identities[name].cell, "trial": name}

    def _facts(self, trial_name: str, fit: FitRecord, date: str) -> dict[str, Any]:
        method = self._wanted.trials[trial_name].method
        return {
            "trial": trial_name,
            "estimator": method.estimator,
            "params": fit.params,
            "peak_mb": fit.peak_mb,
            "date": date,
            "commit": self._commits(method),
            "packages": self._version(provenance.packages() | fit.files),
        }

    def _scoring(self, trial_name: str, result: BatchResult) -> str:
        """The key of the versions of all the metrics that have scored a trial's present answer."""
        scored = {metric.name: self._metric_versions[metric.name] for metric in result.scored}
        if trial_name not in result.fits:
            scored = self._versions.get(self._scorings[trial_name], {}) | scored
        return self._version(scored)

    def _commits(self, method: Method) -> str:
        """K-Sil's commit, then that of the user's code if it lies in another repository."""
        return " ".join(
            dict.fromkeys(filter(None, [self._commit(None), self._commit(method.folder)]))
        )

    def _version(self, versions: dict[str, str]) -> str:
        """The key under which the manifest holds these versions."""
        if (key := digest(versions)) not in self._versions:
            self._versions[key] = versions
            self._store.update_manifest({"versions": {key: versions}})
        return key

    def _name_varied_parameters(self) -> None:
        """Give each parameter of a grid or a sweep a column, in rows that were saved before too."""
        is_sweep = self._plan.config.get("launch", {}).get("is_sweep")
        keys = shaping(overrides_of(self._plan)) if is_sweep else {}
        rows = []
        for trial_name, trial in self._wanted.trials.items():
            method = trial.method
            row = self._saved.get(trial_name)
            swept = {
                name: v
                for name, v in method.params.items()
                if f"method.{method.name}.params.{name}" in keys
            }
            varied = (method.variant | swept).items()
            cells = {f"param_{key}": str(value) for key, value in varied if key != PART}
            if row and not cells.keys() <= {name for name, cell in row.items() if cell != ""}:
                rows.append(row | cells)
        if rows:
            self._store.append(rows, {})
            self._written.add("runs")


@contextmanager
def _parallel(config: Config) -> Iterator[joblib.Parallel]:
    """Where batches run: in local processes, or on a Dask cluster."""
    with ExitStack() as stack:
        if address := config["scheduler"]:
            try:
                from distributed import Client

                client = stack.enter_context(Client(str(address), timeout=_CONNECT_SECONDS))
            except ImportError as error:
                raise UsageError(
                    'scheduler= needs Dask: run pip install ".[dask]" in the checkout.'
                ) from error
            except (OSError, ValueError) as error:
                raise UsageError(
                    f"No Dask scheduler answers at {address}: {one_line(error)}."
                ) from error
            stack.enter_context(joblib.parallel_config("dask", client=client))
        # Threads are enough here: each only leads a worker process.
        backend = None if address else "threading"
        yield joblib.Parallel(  # With one job, it calls from this thread.
            config["n_jobs"] or 1, backend, return_as="generator_unordered", batch_size=1
        )


def check_methods(config: Config, methods: list[Method], generation: str) -> dict[str, str]:
    """Have a worker check the methods, so that a bad config is refused before any trial runs.

    Gives the defaults of the parameters that they set, by method.parameter.
    """
    if not methods:
        return {}
    threads, n_jobs = config["threads"], config["n_jobs"]
    if n_jobs:
        count = 1 if config["scheduler"] else joblib.effective_n_jobs(n_jobs)
        start_workers(min(count, _EARLY_WORKERS), generation, threads)
    defaults: dict[str, str] = {}
    untold = {}
    with worker_for(generation, threads, not n_jobs) as worker:
        for method in methods:
            with suppress(Failure):  # Its trials fail one by one, with the cause.
                found = worker.call("check", method, timeout=_CHECK_SECONDS)
                defaults |= {f"{method.name}.{name}": text for name, text in found.items()}
                if method.folder:
                    takes_k = worker.call("takes_k", method, timeout=_CHECK_SECONDS)
                    defaults[f"{method.name}.{TAKES_K}"] = str(takes_k)
                    # Its k may have a name that no rule can guess.
                    if not takes_k and "n_clusters" not in method.argument_names:
                        untold[method.name] = method
    for name, method in untold.items():
        cure = '"{k}" in its command' if method.command else "`arguments: {n_clusters: NAME}`"
        say(
            f"{name} is not given the true k. If it takes k, use {cure}. "
            "`arguments: {n_clusters: null}` says that it does not."
        )
    return defaults
