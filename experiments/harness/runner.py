"""The one runner: prepares the data, finds what is missing, and has it run and saved."""

import platform
import uuid
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import joblib

from data_prep.dataset import Dataset
from data_prep.prepare import prepare_dataset
from experiments.harness.config.overrides import overrides_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.execute.checking import check_methods
from experiments.harness.execute.missing_work import missing_work
from experiments.harness.execute.scheduling import Execution
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity import fingerprints
from experiments.harness.identity.wanted_trials import Wanted, identify, method_fingerprint
from experiments.harness.store import provenance
from experiments.harness.store.folder import Store
from experiments.harness.store.requests import Request, recorded_config
from ksil.errors import Unavailable
from ksil.support.cache import digest
from ksil.support.terminal import working


@dataclass
class Problems:
    """What went wrong in a command, across its experiments."""

    skipped: dict[str, Unavailable] = field(default_factory=dict)
    failures: set[str] = field(default_factory=set)


class Completed(NamedTuple):
    """A plan's trials that could be run, by identity, and the request that records them."""

    trials: dict[str, Trial]
    request: Request | None


def run_plan(plan: Plan, problems: Problems) -> Completed:
    """Compute and save whatever the plan asks for that is not saved yet."""
    fingerprints.refresh()
    store = Store(plan.folder())
    manifest = store.manifest()
    trials = planned_trials(plan)
    store.read()  # A damaged file is named before any work.
    metrics = [Metric.of(name, entry) for name, entry in plan.config["metric"].items()]
    command = plan.config.get("launch", {}).get("command") or uuid.uuid4().hex[:12]
    methods = list({digest(trial.method.spec): trial.method for trial in trials}.values())
    by_code = {method.estimator: method for method in methods}
    codes = {code: digest(method_fingerprint(method)) for code, method in by_code.items()}

    # Methods are checked first, unless a run has passed them as they are.
    passed = digest([[method.spec for method in methods], codes])
    unchecked = methods if manifest.get("checked") != passed else []
    defaults = check_methods(plan.config, unchecked, fingerprints.generation(command))
    datasets = _prepare_all(trials, problems)
    wanted = identify(plan, trials, datasets)
    if not wanted.trials:
        return Completed({}, None)

    to_fit, to_score = missing_work(plan, store, manifest, wanted, metrics)
    request = Request(
        command=command,
        date=provenance.now(),
        overrides=overrides_of(plan),
        config=recorded_config(plan),
        columns=list(dict.fromkeys(name for trial in trials for name in trial.settings)),
        groups=wanted.groups,
    )
    entries = {"request": request, "checked": passed, "code_versions": codes, "defaults": defaults}
    store.update_manifest(_manifest(plan, wanted, datasets) | entries)
    store.answers.add_planes({d.content_hash: d for d in wanted.data.values() if d.X.shape[1] == 2})
    execution = Execution(plan, store, wanted, fingerprints.generation(command))
    problems.failures |= execution.run(to_fit, to_score, metrics)
    return Completed(wanted.trials, request)


def _prepare_all(trials: list[Trial], problems: Problems) -> dict[str, Dataset]:
    datasets = {}
    specs = {id(trial.dataset_spec): trial.dataset_spec for trial in trials}.values()
    by_key = {dataset_key(spec): spec for spec in specs}
    for i, (key, spec) in enumerate(by_key.items(), 1):
        if spec.name not in problems.skipped:
            try:
                with working(f"Preparing {spec.name} ({i} of {len(by_key)})", is_long=True):
                    datasets[key] = prepare_dataset(spec)
            except Unavailable as reason:
                problems.skipped[spec.name] = reason
    return datasets


def _manifest(plan: Plan, wanted: Wanted, datasets: dict[str, Dataset]) -> dict[str, Any]:
    by_name = {
        trial.dataset_spec.name: wanted.data[identity] for identity, trial in wanted.trials.items()
    }
    return {
        "config": recorded_config(plan),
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
                "class_counts": data.class_counts,
                "imbalance": round(data.imbalance, 3),
                "source_rows": data.n_source_rows or len(data.X),
                "track": plan.dataset_choice.track(name, data.frame is not None),
            }
            for name, data in by_name.items()
        },
        "data_hashes": {key: data.content_hash for key, data in datasets.items()},
        "versions": wanted.versions,
    }
