"""Cuts the missing work into batches, has it done, and saves each batch as it comes back."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import joblib
import pandas as pd

from experiments.harness.config.method import Method
from experiments.harness.config.overrides import overrides_of, shaping
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import study_module
from experiments.harness.execute.backends import workers
from experiments.harness.execute.batch import BatchResult, Orders, key_cells, run_batch
from experiments.harness.execute.fit_record import FitRecord
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity.wanted_trials import Wanted, hooks_of
from experiments.harness.store import provenance
from experiments.harness.store.answers import pack
from experiments.harness.store.csv_files import ORIGIN
from experiments.harness.store.folder import Store
from ksil.support.cache import digest
from ksil.support.terminal import say, tallying


class Execution:
    def __init__(self, plan: Plan, store: Store, wanted: Wanted, generation: str) -> None:
        self._plan = plan
        self._store = store
        self._wanted = wanted
        self._generation = generation
        self._is_in_process = plan.config["n_jobs"] == 0
        self._saved = {row["trial"]: row for row in store.csv_file().records()}
        self._failed = set(store.read("failures")["trial"])
        self._scorings = store.answers.scorings()
        self._versions = store.manifest()["versions"]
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
                workers(self._plan.config) as parallel,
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
        for identity, metrics in needs.items():
            trial = wanted.trials[identity]
            names = tuple(metric.name for metric in metrics)
            groups[id(wanted.data[identity]), repr(trial.perturbation), names].append(identity)
        for group in groups.values():
            dataset, metrics = wanted.data[group[0]], needs[group[0]]
            # A batch shares its pairwise distances, which pays only where there are many rows.
            size = min(25, 1 + len(dataset.X) // 1000)
            for start in range(0, len(group), size):
                trials = {
                    identity: wanted.trials[identity] for identity in group[start : start + size]
                }
                answers = {t: self._store.answers.get(t) for t in trials if t in to_score}
                orders = Orders(
                    metrics, plan.config["timeout"], self._generation, answers, self._is_in_process
                )
                yield joblib.delayed(run_batch)(
                    module, dataset, trials, plan.config["threads"], orders
                )

    def _save(self, result: BatchResult) -> None:
        date = provenance.now()
        for identity in result.fits:  # A fit replaces a row that was made elsewhere.
            for name in ORIGIN:
                self._saved.get(identity, {}).pop(name, None)
        rows: list[Any] = [self._saved.get(row["trial"], {}) | row for row in result.rows]
        self._saved |= {row["trial"]: row for row in rows}
        tables: dict[str, Any] = {name: pd.concat(parts) for name, parts in result.tables.items()}
        tables["failures"] = [
            key_cells(self._wanted.trials[t]) | {"cause": cause, "date": date, "trial": t}
            for t, cause in result.causes.items()
        ]
        facts = [self._facts(t, fit, date) for t, fit in result.fits.items()]
        arrays = {
            t: (pack(fit.answer.labels), pack(fit.answer.centers)) for t, fit in result.fits.items()
        }
        scorings = {row["trial"]: self._scoring(row["trial"], result) for row in rows}
        # A score counts as current only once its row is written.
        self._store.append(rows, tables)
        self._store.answers.add(facts, arrays, scorings)
        if mended := self._failed.intersection(result.fits):
            self._store.clear_failures(mended)
        self._written.update(["runs", *tables])

    def _facts(self, identity: str, fit: FitRecord, date: str) -> dict[str, Any]:
        method = self._wanted.trials[identity].method
        return {
            "trial": identity,
            "estimator": method.estimator,
            "params": fit.params,
            "peak_mb": fit.peak_mb,
            "date": date,
            "commit": self._commits(method),
            "packages": self._version(provenance.packages()),
        }

    def _scoring(self, identity: str, result: BatchResult) -> str:
        """The key of the versions of all the metrics that have scored a trial's present answer."""
        scored = {metric.name: metric.version for metric in result.scored}
        if identity not in result.fits:
            scored = self._versions.get(self._scorings[identity], {}) | scored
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
        rows: list[Any] = []
        for identity, trial in self._wanted.trials.items():
            method = trial.method
            row = self._saved.get(identity)
            swept = {
                name: v
                for name, v in method.params.items()
                if f"method.{method.name}.params.{name}" in keys
            }
            cells = {
                f"param_{name}": str(value) for name, value in (method.variant | swept).items()
            }
            if row and not cells.keys() <= {name for name, cell in row.items() if cell != ""}:
                rows.append(row | cells)
        if rows:
            self._store.append(rows, {})
            self._written.add("runs")
