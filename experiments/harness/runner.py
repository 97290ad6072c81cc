"""The one runner: prepares the data, finds what is missing, and has it run and saved."""

import platform
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import joblib

from data_prep.prepare import Dataset, prepare
from experiments.harness import code, provenance
from experiments.harness.execution import Batch as Batch
from experiments.harness.execution import Execution
from experiments.harness.identity import Wanted, identify, why_stale
from experiments.harness.isolation import Failure, borrowed_worker, start_workers
from experiments.harness.methods import Method, code_version
from experiments.harness.plan import Plan
from experiments.harness.requests import Request
from experiments.harness.scoring import Metric
from experiments.harness.store import Store
from experiments.harness.trial import Trial, recipe_key
from ksil.errors import Unavailable
from ksil.support.cache import digest
from ksil.support.terminal import say, working

_CHECK_SECONDS = 120
_EARLY_WORKERS = 8


@dataclass
class Problems:
    """What went wrong in a command, across its experiments."""

    skipped: dict[str, Unavailable] = field(default_factory=dict)
    failures: set[str] = field(default_factory=set)


def run(plan: Plan, problems: Problems) -> dict[str, Trial]:
    """Compute what is missing. Returns the plan's trials that could be run, by identity."""
    return fulfil(plan, problems)[0]


def fulfil(plan: Plan, problems: Problems) -> tuple[dict[str, Trial], Request | None]:
    """`run`, and the request that the manifest now records."""
    code.refresh()
    store = Store(plan.folder())
    manifest, trials = store.manifest(), plan.trials()
    store.read()  # A damaged file is named before any work.
    metrics = [Metric.of(name, entry) for name, entry in plan.config["metric"].items()]
    command = plan.config.get("launch", {}).get("command") or uuid.uuid4().hex[:12]
    methods = list({digest(trial.method.spec): trial.method for trial in trials}.values())
    codes = {
        m.estimator: code_version(m.estimator, m.folder)
        for m in {m.estimator: m for m in methods}.values()
    }

    # Methods are checked while the data is prepared, unless a run has passed them as they are.
    passed = digest([[method.spec for method in methods], codes])
    with ThreadPoolExecutor(1) as thread:
        unchecked = methods if manifest.get("checked") != passed else []
        checking = thread.submit(_check, plan, unchecked, code.generation(command))
        datasets = _prepare_all(trials, problems, checking)
        defaults = checking.result()
    wanted = identify(plan, trials, datasets)
    if not wanted.trials:
        return {}, None

    to_fit, to_score = _missing(plan, store, manifest, wanted, metrics)
    request = Request(
        command=command,
        date=provenance.now(),
        overrides=plan.overrides,
        config=plan.resolved(),
        columns=list(dict.fromkeys(name for trial in trials for name in trial.settings)),
        groups=wanted.groups,
    )
    entries = {"request": request, "checked": passed, "code_versions": codes, "defaults": defaults}
    store.update_manifest(_manifest(plan, wanted, datasets) | entries)
    store.answers.add_planes({d.content_hash: d for d in wanted.data.values() if d.X.shape[1] == 2})
    execution = Execution(plan, store, wanted, code.generation(command))
    problems.failures |= execution.run(to_fit, to_score, metrics)
    return wanted.trials, request


def _check(plan: Plan, methods: list[Method], generation: str) -> dict[str, str]:
    """Gives the estimators' defaults of the parameters that are set, by method.parameter."""
    defaults: dict[str, str] = {}
    threads = plan.config["threads"]
    if methods:
        count = 1 if plan.config["scheduler"] else joblib.effective_n_jobs(plan.config["n_jobs"])
        start_workers(min(count, _EARLY_WORKERS), generation, threads)
        with borrowed_worker(generation, threads) as worker:
            for method in methods:
                with suppress(Failure):  # Its trials fail one by one, with the cause.
                    found = worker.call("check", method, timeout=_CHECK_SECONDS)
                    defaults |= {f"{method.name}.{name}": text for name, text in found.items()}
    return defaults


def _prepare_all(trials: list[Trial], problems: Problems, checking: Any) -> dict[str, Dataset]:
    datasets = {}
    recipes = {id(trial.recipe): trial.recipe for trial in trials}.values()
    for key, recipe in {recipe_key(recipe): recipe for recipe in recipes}.items():
        if checking.done():
            checking.result()
        if recipe.name not in problems.skipped:
            try:
                with working(f"Preparing {recipe.name}"):
                    datasets[key] = prepare(recipe)
            except Unavailable as reason:
                problems.skipped[recipe.name] = reason
    return datasets


def _missing(
    plan: Plan, store: Store, manifest: dict[str, Any], wanted: Wanted, metrics: list[Metric]
) -> tuple[list[str], dict[str, list[Metric]]]:
    """The trials to fit, and the metrics that each of the others lacks. Says so, and why."""
    sheet, scorings = store.sheet(), store.answers.scorings()
    records = sheet.records()
    saved, failed = {row["trial"] for row in records}, set(store.read("failures")["trial"])
    lacking = {
        key: [
            m
            for m in metrics
            if manifest["versions"].get(key, {}).get(m.name) != m.version
            or m.name not in sheet.header
        ]
        for key in set(scorings.values())
    }
    to_fit, reasons = [], Counter[str]()
    to_score: dict[str, list[Metric]] = {}
    for identity in wanted.trials:
        if identity in failed:
            reasons["they failed last time"] += 1
        elif identity in saved and plan.config["rerun"]:
            reasons["rerun=true"] += 1
        elif identity in saved and identity not in scorings:
            reasons["their labels are not stored"] += 1
        elif identity in saved:
            to_score |= (
                {identity: lacking[scorings[identity]]} if lacking[scorings[identity]] else {}
            )
            continue
        to_fit.append(identity)
    reasons += why_stale(wanted, set(to_fit) - saved - failed, manifest, records)

    n_saved = len(wanted.trials) - len(to_fit)
    say(f"{plan.name}: {len(to_fit):,} trials to run, {n_saved:,} already saved")
    for reason, count in reasons.items():
        say(f"  {count:,} run again: {reason}.")
    if names := dict.fromkeys(metric.name for each in to_score.values() for metric in each):
        say(f"  {len(to_score):,} are scored from their stored labels, by {', '.join(names)}.")
    return to_fit, to_score


def _manifest(plan: Plan, wanted: Wanted, datasets: dict[str, Dataset]) -> dict[str, Any]:
    by_name = {
        trial.recipe.name: wanted.data[identity] for identity, trial in wanted.trials.items()
    }
    return {
        "config": plan.resolved(),
        "commit": provenance.commit(),
        "packages": provenance.packages(),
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
        "versions": wanted.versions,
    }
