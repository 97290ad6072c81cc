"""Leads a worker through a batch of trials that share their data."""

import bdb
import sys
import traceback
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from data_prep.dataset import Dataset
from experiments.harness.config.method import Method
from experiments.harness.config.trial import Answer, FitRecord, Trial
from experiments.harness.errors import UsageError
from experiments.harness.execute.scoring import Metric
from experiments.harness.execute.workers import Failure, Worker, borrowed_worker
from experiments.harness.opened_files import listening
from ksil.support.cache import digest

_IMPORT_SECONDS = 120  # However short the timeout, a large library may take this long.
_cannot_warm_up: set[tuple[str, str]] = set()


class InProcessWorker:
    """For `n_jobs=0`: runs the tasks in this process, where a debugger can reach them.

    Unlike a `Worker`, it cannot keep a time limit or survive a crash.
    """

    is_isolated = False

    def __init__(self, threads: int) -> None:
        self.notes: set[Any] = set()
        self._threads = threads

    def call(self, task: str, *args: Any, timeout: float | None = None) -> Any:
        from experiments.harness.execute import tasks  # Late: it loads the kernels.

        try:
            with _thread_pools(len(sys.modules)).limit(limits=self._threads), listening():
                return getattr(tasks, task)(*args)
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            if not isinstance(error, UsageError) or error.__cause__:
                traceback.print_exc()
            raise tasks.portable(error) from error


@lru_cache(1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """To find them takes longer than a small fit, and only an import brings a new one."""
    return ThreadpoolController()


class Orders(NamedTuple):
    metrics: list[Metric]
    timeout: float | None = None
    generation: str = ""
    answers: dict[str, Answer] = {}  # Of the trials that need only scoring.
    is_in_process: bool = False
    scopes: dict[str, str] = {}  # By trial. Those of one scope may share work.
    twins: dict[str, str] = {}  # Trials that are not fitted, each with the one that stands for it.


@dataclass
class BatchResult:
    """What came of a batch. The mappings are by trial, and `causes` has those that failed."""

    size: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, list[Any]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    fits: dict[str, FitRecord] = field(default_factory=dict)
    causes: dict[str, str] = field(default_factory=dict)
    scored: list[Metric] = field(default_factory=list)


def worker_for(
    generation: str, threads: int, is_in_process: bool
) -> AbstractContextManager[Worker | InProcessWorker]:
    if is_in_process:
        return nullcontext(InProcessWorker(threads))
    return borrowed_worker(generation, threads)


def run_batch(
    module: tuple[str, str | None] | None,
    dataset: Dataset,
    trials: dict[str, Trial],
    threads: int,
    orders: Orders,
) -> BatchResult:
    """Fit and score trials, given by name. One that fails does not stop the others."""
    result = BatchResult(len(trials))
    with worker_for(orders.generation, threads, orders.is_in_process) as worker:
        batch = _Batch(worker, module, dataset, next(iter(trials.values())), orders)
        for trial_name, trial in trials.items():
            try:
                if (twin := orders.twins.get(trial_name, "")) in result.causes:
                    raise Failure(result.causes[twin])
                if twin:
                    result.fits[trial_name] = result.fits[twin]
                elif trial_name not in orders.answers:
                    result.fits[trial_name] = batch.fit(trial, orders.scopes[trial_name])
            except (Failure, UsageError) as error:
                result.causes[trial_name] = str(error)
                result.failures.append(
                    f"{trial.method.name} on {trial.dataset_spec.name}: {error}."
                )
        answers = orders.answers | {
            trial_name: fit.answer for trial_name, fit in result.fits.items()
        }
        scored = [trial_name for trial_name in answers if trial_name not in orders.twins]
        counts = [_true_k(trials[trial_name], dataset) for trial_name in scored]
        scores = batch.score([answers[name] for name in scored], counts, result) if scored else {}

    for trial_name in answers:
        trial, i = trials[trial_name], scored.index(orders.twins.get(trial_name, trial_name))
        row = key_cells(trial) | trial.settings | {name: each[i] for name, each in scores.items()}
        if fit := result.fits.get(trial_name):
            row |= fit.measured.columns
            for name, table in fit.measured.tables.items():
                rows = table.assign(position=range(len(table)), trial=trial_name)
                result.tables.setdefault(name, []).append(rows)
        result.rows.append(row | {"trial": trial_name})
    return result


def _true_k(trial: Trial, dataset: Dataset) -> int | None:
    """The number of classes that a trial is told of, if any."""
    return trial.n_classes or dataset.n_classes if trial.is_told_k else None


def key_cells(trial: Trial) -> dict[str, Any]:
    """The cells with which a trial's row starts."""
    return {"dataset": trial.dataset_spec.name, "method": trial.method.name, "seed": trial.seed}


class _Batch(NamedTuple):
    worker: Worker | InProcessWorker
    module: Any
    dataset: Dataset
    first: Trial
    orders: Orders

    def fit(self, trial: Trial, scope: str) -> FitRecord:
        method, worker = trial.method, self.worker
        if worker.is_isolated and not method.command:  # A debugger should meet only the real rows.
            self._warm_up(trial)
        self._ready_for(method)
        k = _true_k(trial, self.dataset)
        task = ("fit", trial, k and k + trial.k_offset, scope)
        always_cold = ("always cold", digest(method.spec))
        is_final = always_cold in worker.notes
        record = worker.call(*task, is_final, timeout=self.orders.timeout)
        if record.is_cold and not is_final:
            record = worker.call(*task, True, timeout=self.orders.timeout)
            if record.is_cold:  # It compiles in every fit, so that is part of its cost.
                worker.notes.add(always_cold)
        if method.folder and not method.command:
            return record._replace(files=worker.call("files_read", method.folder))
        return record

    def score(
        self, answers: list[Answer], counts: list[int | None], result: BatchResult
    ) -> dict[str, list[float]]:
        """The scores by metric. One that fails leaves its cells empty, for the next run."""
        metrics = self.orders.metrics
        calls = [[m for m in metrics if not m.folder], *([m] for m in metrics if m.folder)]
        scores: dict[str, list[float]] = {}
        for call in filter(None, calls):
            timeout = None
            if call[0].folder and self.orders.timeout:  # Only a user's metric is timed.
                timeout = self.orders.timeout * len(answers)
            try:
                self._ready(call[0].function, call[0].folder)
                scores |= self.worker.call("score", call, answers, counts, timeout=timeout)
                result.scored += call
            except (Failure, UsageError) as error:
                if len(call) > 1:
                    calls += [[metric] for metric in call]
                else:
                    scores[call[0].name] = [float("nan")] * len(answers)
                    result.failures.append(
                        f"the metric {call[0].name} on {self.first.dataset_spec.name}: {error}."
                    )
        return {metric.name: scores[metric.name] for metric in metrics}

    def _warm_up(self, trial: Trial) -> None:
        method = trial.method
        note = ("warm", method.name, method.estimator, str(self.dataset.X.dtype))
        key = (self.orders.generation, method.name)
        if note not in self.worker.notes and key not in _cannot_warm_up:
            self._ready_for(method)
            try:
                self.worker.call("warm_up", trial, timeout=self.orders.timeout)
                self.worker.notes.add(note)
            except Failure:  # Only the real fit can fail the trial.
                _cannot_warm_up.add(key)

    def _ready_for(self, method: Method) -> None:
        self._ready(None if method.command else method.estimator, method.folder)

    def _ready(self, path: str | None, folder: str | None) -> None:
        """Give the worker the code and the sample, unless it has them."""
        worker = self.worker
        patience = self.orders.timeout and max(self.orders.timeout, _IMPORT_SECONDS)
        if path and ("loaded", path, folder) not in worker.notes:
            worker.call("load", path, folder, timeout=patience)
            worker.notes.add(("loaded", path, folder))
        sample = ("sample", self.module, self.dataset.content_hash, repr(self.first.perturbation))
        if sample not in worker.notes:
            worker.notes -= {note for note in worker.notes if note[0] == "sample"}
            worker.call("hold", self.module, self.first, self.dataset, timeout=patience)
            worker.notes.add(sample)
