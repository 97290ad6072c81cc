"""The one runner: finds what a plan lacks, has it served or fitted, and saves it."""

import uuid
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from data_prep.dataset import Dataset
from data_prep.prepare import prepare_dataset
from experiments.harness import fingerprints, provenance
from experiments.harness.config.method import PART, Method
from experiments.harness.config.overrides import overrides_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.execute.scheduling import Execution, check_methods
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity import (
    Wanted,
    edited_files,
    identify,
    method_code,
    metric_definitions,
    metric_versions,
    why_stale,
)
from experiments.harness.reference import Offer, Reference, save_served
from experiments.harness.results import Results, of_requests
from experiments.harness.store import Request, Store, recorded_config
from ksil.errors import Unavailable
from ksil.support.cache import digest
from ksil.support.terminal import say, working


@dataclass
class Problems:
    """What went wrong in a command, across its experiments."""

    skipped: dict[str, Unavailable] = field(default_factory=dict)
    failures: set[str] = field(default_factory=set)


@dataclass
class Work:
    """What a plan asks for, and what each trial that is not saved needs. Trials go by name."""

    plan: Plan  # Without the methods that can neither run nor be served.
    store: Store
    command: str
    wanted: Wanted
    metrics: list[Metric]
    to_fit: list[str] = field(default_factory=list)
    to_score: dict[str, list[Metric]] = field(default_factory=dict)  # The metrics that each lacks.
    served: dict[str, dict[str, str]] = field(default_factory=dict)  # The reference's rows.
    findings: dict[str, Any] = field(default_factory=dict)  # Entries for the manifest.


def run_plan(plan: Plan, problems: Problems) -> Results | None:
    """Compute and save what the plan lacks, and give all that it asks for, if it has any trial."""
    if not (work := find_work(plan, problems.skipped)):
        return None
    store, wanted = work.store, work.wanted
    request = Request(
        command=work.command,
        date=provenance.now(),
        overrides=overrides_of(plan),
        config=recorded_config(work.plan),
        columns=list(dict.fromkeys(n for trial in wanted.trials.values() for n in trial.settings)),
        groups=wanted.groups,
    )
    store.update_manifest(
        _manifest_entries(work) | {"config": request["config"], "request": request}
    )
    store.answers.add_planes({d.content_hash: d for d in wanted.data.values() if d.X.shape[1] == 2})
    save_served(store, list(work.served.values()))
    execution = Execution(work.plan, store, wanted, fingerprints.generation(work.command))
    problems.failures |= execution.run(work.to_fit, work.to_score, work.metrics)
    return of_requests(plan, store, [request])


def find_work(plan: Plan, skipped: dict[str, Unavailable]) -> Work | None:
    """Say what a plan lacks, and write nothing. Datasets that cannot be had join `skipped`."""
    fingerprints.refresh()
    store = Store(plan.folder())
    manifest = store.manifest()
    reference = Reference(plan)
    trials = reference.with_a_chance(planned_trials(plan))
    store.read()  # A damaged file is named before any work.
    metrics = [Metric.of(name, entry) for name, entry in plan.config["metric"].items()]
    command = plan.config.get("launch", {}).get("command") or uuid.uuid4().hex[:12]

    # Methods are checked first, unless a run has passed them as they are. To check a rival would
    # import it, so that waits until it is known that the reference cannot serve.
    methods = _methods_of(trials)
    by_estimator = {method.estimator: method for method in methods}
    codes = {estimator: digest(method_code(method)) for estimator, method in by_estimator.items()}
    newcomers = [method for method in methods if not reference.has(method)]
    passed = digest([[method.spec for method in newcomers], codes])
    unchecked = newcomers if manifest.get("checked") != passed else []
    generation = fingerprints.generation(command)
    defaults = reference.defaults | check_methods(plan.config, unchecked, generation)

    datasets = _prepare_all(trials, skipped)
    wanted = identify(plan, trials, datasets)
    offer = reference.offer(wanted)
    omissions = reference.leave_out_unobtainable(wanted, offer)
    if not wanted.trials:
        return None
    work = Work(reference.taking_part(wanted), store, command, wanted, metrics)
    remarks = _sort_trials(work, offer)
    rivals = filter(reference.has, _methods_of(wanted.trials[name] for name in work.to_fit))
    work.findings = {
        "checked": passed,
        "code_versions": codes,
        "defaults": defaults | check_methods(plan.config, list(rivals), generation),
        "data_hashes": {key: dataset.content_hash for key, dataset in datasets.items()},
    }

    n_saved = len(wanted.trials) - len(work.to_fit) - len(work.served)
    served = f", {len(work.served):,} from the reference" if work.served else ""
    say(f"{plan.name}: {len(work.to_fit):,} trials to run, {n_saved:,} already saved{served}")
    for remark in remarks + omissions:
        say(f"  {remark}")
    return work


def _sort_trials(work: Work, offer: Offer) -> list[str]:
    """Put each trial that is not saved among those to fit, to score or to serve. Gives remarks."""
    store = work.store
    rows, failures = store.rows(), store.rows("failures")
    saved, failed = (_names(each, is_served=False) for each in (rows, failures))
    once_served = _names(rows + failures, is_served=True)
    lacking = _lacking_metrics(work)
    edited = edited_files(work.wanted, store)
    reasons, refusals = Counter[str](), Counter[str]()
    new = []
    for name in work.wanted.trials:
        if name in offer.rows and name not in saved:
            work.served[name] = offer.rows[name]
            continue
        if name in failed:
            reasons["they failed last time"] += 1
        elif name in saved and work.plan.config["rerun"]:
            reasons["rerun=true"] += 1
        elif name in saved and name in edited:
            reasons[edited[name]] += 1
        elif name in saved and name not in lacking:
            reasons["their labels are not stored"] += 1
        elif name in saved:
            if lacking[name]:
                work.to_score[name] = lacking[name]
            continue
        elif name in offer.refusals:
            refusals[offer.refusals[name]] += 1
        elif name in once_served:
            reasons["their rows came from the reference"] += 1
        else:
            new.append(name)
        work.to_fit.append(name)
    reasons += why_stale(work.wanted, new, rows, store.manifest()["versions"])

    remarks = [f"{count:,} run again: {reason}." for reason, count in reasons.items()]
    for reason, count in refusals.items():
        remarks.append(f"{count:,} are fitted, as the reference cannot serve: {reason}.")
    if names := dict.fromkeys(metric.name for each in work.to_score.values() for metric in each):
        remarks.append(
            f"{len(work.to_score):,} are scored from their stored labels, by {', '.join(names)}."
        )
    return remarks


def _lacking_metrics(work: Work) -> dict[str, list[Metric]]:
    """For each saved trial, the metrics that have not scored it as they are.

    One without labels is left out, unless the manifest vouches for its scores, as in the reference.
    """
    versions, now = work.store.manifest()["versions"], metric_versions(work.plan)
    header = work.store.csv_file().header
    scorings = work.store.answers.scorings()
    by_scoring = {
        key: [
            metric
            for metric in work.metrics
            if versions.get(key, {}).get(metric.name) != now[metric.name]
            or metric.name not in header
        ]
        for key in set(scorings.values())
    }
    is_vouched = work.store.manifest().get("metrics") == metric_definitions(work.plan)
    lacking: dict[str, list[Metric]] = {name: [] for name in work.wanted.trials if is_vouched}
    return lacking | {name: by_scoring[key] for name, key in scorings.items()}


def _names(rows: list[dict[str, str]], is_served: bool) -> set[str]:
    return {row["trial"] for row in rows if bool(row.get("reference")) == is_served}


def _methods_of(trials: Iterable[Trial]) -> list[Method]:
    return list({digest(trial.method.spec): trial.method for trial in trials}.values())


def _manifest_entries(work: Work) -> dict[str, Any]:
    wanted = work.wanted
    usual = {key: trial for key, trial in wanted.trials.items() if PART not in trial.settings}
    by_name = {trial.dataset_spec.name: wanted.data[key] for key, trial in usual.items()}
    distinct = {data.content_hash: data for data in wanted.data.values()}
    return {
        "commit": provenance.commit(),
        "packages": provenance.packages(),
        "machine": provenance.machine(),
        "datasets": {
            name: {
                "origin": data.origin,
                "content_hash": data.content_hash,
                **_sizes(data),
                "track": work.plan.dataset_choice.track(name, data.has_categories),
            }
            for name, data in by_name.items()
        },
        # By hash too, since a sweep gives one name several sizes.
        "sizes": {key: _sizes(data) for key, data in distinct.items()},
        "data_sketches": wanted.checksums,
        "versions": wanted.versions,
        **work.findings,
    }


def _prepare_all(trials: list[Trial], skipped: dict[str, Unavailable]) -> dict[str, Dataset]:
    datasets = {}
    specs = {id(trial.dataset_spec): trial.dataset_spec for trial in trials}.values()
    by_key = {dataset_key(spec): spec for spec in specs}
    for i, (key, spec) in enumerate(by_key.items(), 1):
        if spec.name not in skipped:
            try:
                with working(f"Preparing {spec.name} ({i} of {len(by_key)})", is_long=True):
                    datasets[key] = prepare_dataset(spec)
            except Unavailable as reason:
                skipped[spec.name] = reason
    return datasets


def _sizes(data: Dataset) -> dict[str, Any]:
    return {
        "rows": len(data.X),
        "columns": data.X.shape[1],
        "classes": data.n_classes,
        "class_counts": data.class_counts,
        "imbalance": round(data.imbalance, 3),
        "source_rows": data.n_source_rows or len(data.X),
    }
