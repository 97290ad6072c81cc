"""Leads a worker through a batch of trials that share their data."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from data_prep.dataset import Dataset
from experiments.harness.config.method import Method
from experiments.harness.config.trial import Trial
from experiments.harness.errors import UsageError
from experiments.harness.execute.fit_record import FitRecord
from experiments.harness.execute.in_process import InProcessWorker
from experiments.harness.execute.scoring import Metric
from experiments.harness.execute.worker import Failure, Worker
from experiments.harness.execute.worker_pool import borrowed_worker
from experiments.harness.store.answers import Answer
from ksil.support.cache import digest

_IMPORT_SECONDS = 120  # However short the timeout, a large library may take this long.
_cannot_warm_up: set[tuple[str, str]] = set()


class Orders(NamedTuple):
    metrics: list[Metric]
    timeout: float | None = None
    generation: str = ""
    answers: dict[str, Answer] = {}  # Of the trials that need only scoring.
    is_in_process: bool = False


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
    """Fit and score trials, given by identity. One that fails does not stop the others."""
    result = BatchResult(len(trials))
    with worker_for(orders.generation, threads, orders.is_in_process) as worker:
        batch = _Batch(worker, module, dataset, next(iter(trials.values())), orders)
        for identity, trial in trials.items():
            try:
                if identity not in orders.answers:
                    result.fits[identity] = batch.fit(trial)
            except (Failure, UsageError) as error:
                result.causes[identity] = str(error)
                result.failures.append(
                    f"{trial.method.name} on {trial.dataset_spec.name}: {error}."
                )
        answers = orders.answers | {identity: fit.answer for identity, fit in result.fits.items()}
        counts = [_true_k(trials[identity], dataset) for identity in answers]
        scores = batch.score(list(answers.values()), counts, result) if answers else {}

    for i, identity in enumerate(answers):
        trial = trials[identity]
        row = key_cells(trial) | trial.settings | {name: each[i] for name, each in scores.items()}
        if fit := result.fits.get(identity):
            row |= fit.measured.columns
            for name, table in fit.measured.tables.items():
                rows = table.assign(position=range(len(table)), trial=identity)
                result.tables.setdefault(name, []).append(rows)
        result.rows.append(row | {"trial": identity})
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

    def fit(self, trial: Trial) -> FitRecord:
        method, worker = trial.method, self.worker
        if worker.is_isolated and not method.command:  # A debugger should meet only the real rows.
            self._warm_up(trial)
        self._ready_for(method)
        k = _true_k(trial, self.dataset)
        task = ("fit", trial, k and k + trial.k_offset)
        record = worker.call(*task, timeout=self.orders.timeout)
        always_cold = ("always cold", digest(method.spec))
        if record.is_cold and always_cold not in worker.notes:
            record = worker.call(*task, timeout=self.orders.timeout)
            if record.is_cold:  # It compiles in every fit, so that is part of its cost.
                worker.notes.add(always_cold)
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
