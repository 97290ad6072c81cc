"""Leads a worker through a batch of trials that share their data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from data_prep.prepare import Dataset
from experiments.harness.answers import Answer
from experiments.harness.catalogue import default_config
from experiments.harness.errors import UsageError
from experiments.harness.isolation import Failure, Worker, borrowed_worker
from experiments.harness.scoring import Metric
from experiments.harness.trial import Fitted, Trial

_IMPORT_SECONDS = 120  # However short the timeout, a large library may take this long.
_cannot_warm_up: set[tuple[str, str]] = set()


class Orders(NamedTuple):
    metrics: list[Metric]
    timeout: float | None = None
    generation: str = ""
    answers: dict[str, Answer] = {}  # Of the trials that need only scoring.


@dataclass
class Outcome:
    """The mappings are by trial. `causes` has those that failed."""

    size: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    tables: dict[str, list[Any]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    fits: dict[str, Fitted] = field(default_factory=dict)
    causes: dict[str, str] = field(default_factory=dict)
    scored: list[Metric] = field(default_factory=list)


def run_batch(
    module: Any,
    dataset: Dataset,
    trials: dict[str, Trial],
    threads: int,
    orders: Orders | None = None,
) -> Outcome:
    """`trials` maps each trial's identity to it. One that fails does not stop the others."""
    orders = orders or Orders([Metric.of(*item) for item in default_config()["metric"].items()])
    module, outcome = (module, None) if isinstance(module, str) else module, Outcome(len(trials))
    with borrowed_worker(orders.generation, threads) as worker:
        batch = _Batch(worker, module, dataset, next(iter(trials.values())), orders)
        for identity, trial in trials.items():
            try:
                if identity not in orders.answers:
                    outcome.fits[identity] = batch.fit(trial)
            except (Failure, UsageError) as error:
                outcome.causes[identity] = str(error)
                outcome.failures.append(f"{trial.method.name} on {trial.recipe.name}: {error}.")
        answers = orders.answers | {identity: fit.answer for identity, fit in outcome.fits.items()}
        counts = [trials[identity].n_classes or dataset.n_classes for identity in answers]
        scores = batch.score(list(answers.values()), counts, outcome) if answers else {}

    for i, identity in enumerate(answers):
        trial, fit = trials[identity], outcome.fits.get(identity)
        row = {"dataset": trial.recipe.name, "method": trial.method.name, "seed": trial.seed}
        row |= trial.settings | {name: values[i] for name, values in scores.items()}
        outcome.rows.append(row | (fit.measured.columns if fit else {}) | {"trial": identity})
        for name, table in fit.measured.tables.items() if fit else ():
            rows = table.assign(position=range(len(table)), trial=identity)
            outcome.tables.setdefault(name, []).append(rows)
    return outcome


class _Batch(NamedTuple):
    worker: Worker
    module: Any
    dataset: Dataset
    first: Trial
    orders: Orders

    def fit(self, trial: Trial) -> Fitted:
        method, timeout = trial.method, self.orders.timeout
        is_warm, key = (
            ("warm", method.name, method.estimator, str(self.dataset.X.dtype)),
            (self.orders.generation, method.name),
        )
        if is_warm not in self.worker.notes and key not in _cannot_warm_up:
            self._ready(method.estimator, method.folder)
            try:
                self.worker.call("warm_up", trial, timeout=timeout)
                self.worker.notes.add(is_warm)
            except Failure:  # Only the real fit can fail the trial.
                _cannot_warm_up.add(key)
        self._ready(method.estimator, method.folder)
        return self.worker.call(
            "fit",
            trial,
            (trial.n_classes or self.dataset.n_classes) + trial.k_offset,
            timeout=timeout,
        )

    def score(
        self, answers: list[Answer], counts: list[int], outcome: Outcome
    ) -> dict[str, list[float]]:
        """A metric that fails leaves its cells empty, and is tried again by the next run."""
        metrics = self.orders.metrics
        calls = [[m for m in metrics if not m.folder], *([m] for m in metrics if m.folder)]
        scores: dict[str, list[float]] = {}
        for call in filter(None, calls):
            timeout = (
                self.orders.timeout and self.orders.timeout * len(answers)
                if call[0].folder
                else None
            )
            try:
                self._ready(call[0].function, call[0].folder)
                scores |= self.worker.call("score", call, answers, counts, timeout=timeout)
                outcome.scored += call
            except (Failure, UsageError) as error:
                if len(call) > 1:
                    calls += [[metric] for metric in call]
                else:
                    scores[call[0].name] = [float("nan")] * len(answers)
                    outcome.failures.append(
                        f"the metric {call[0].name} on {self.first.recipe.name}: {error}."
                    )
        return {metric.name: scores[metric.name] for metric in metrics}

    def _ready(self, path: str, folder: str | None) -> None:
        """Give the worker the code and the sample, unless it has them."""
        worker, patience = (
            self.worker,
            self.orders.timeout and max(self.orders.timeout, _IMPORT_SECONDS),
        )
        if ("loaded", path, folder) not in worker.notes:
            worker.call("load", path, folder, timeout=patience)
            worker.notes.add(("loaded", path, folder))
        sample = ("sample", self.module, self.dataset.content_hash, repr(self.first.perturbation))
        if sample not in worker.notes:
            worker.notes -= {note for note in worker.notes if note[0] == "sample"}
            worker.call("hold", self.module, self.first, self.dataset, timeout=patience)
            worker.notes.add(sample)
