"""All that comes before a plan's first fit: its data, its trials, and which of them are missing.

It writes nothing into the results.
"""

import uuid
from dataclasses import dataclass
from typing import Any

from data_prep.dataset import Dataset
from data_prep.prepare import prepare_dataset
from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.execute.checking import check_methods
from experiments.harness.execute.missing_work import Work, missing_work
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity import fingerprints
from experiments.harness.identity.sketches import Sketch, sketch_of
from experiments.harness.identity.wanted_trials import Wanted, identify, method_fingerprint
from experiments.harness.reference import uninstalled
from experiments.harness.reference.serving import Reference
from experiments.harness.store.folder import Store
from ksil.errors import Unavailable
from ksil.support.cache import digest
from ksil.support.terminal import say, working


@dataclass(frozen=True)
class Survey:
    plan: Plan  # Without the methods that can neither run nor be served.
    command: str
    datasets: dict[str, Dataset]  # By `dataset_key`.
    wanted: Wanted
    metrics: list[Metric]
    work: Work
    findings: dict[str, Any]  # Entries for the manifest.


def survey(plan: Plan, skipped: dict[str, Unavailable]) -> Survey | None:
    """Look at a plan, and say what it lacks. Datasets that cannot be had join `skipped`."""
    fingerprints.refresh()
    store = Store(plan.folder())
    manifest = store.manifest()
    reference = Reference(plan)
    trials = uninstalled.with_a_chance(plan, planned_trials(plan), reference)
    store.read()  # A damaged file is named before any work.
    metrics = [Metric.of(name, entry) for name, entry in plan.config["metric"].items()]
    command = plan.config.get("launch", {}).get("command") or uuid.uuid4().hex[:12]
    generation = fingerprints.generation(command)
    methods = _methods_of(trials)
    by_code = {method.estimator: method for method in methods}
    codes = {code: digest(method_fingerprint(method)) for code, method in by_code.items()}

    # Methods are checked first, unless a run has passed them as they are. To check a rival would
    # import it, so that waits until it is known that the reference cannot serve.
    newcomers = [method for method in methods if not reference.has(method)]
    passed = digest([[method.spec for method in newcomers], codes])
    unchecked = newcomers if manifest.get("checked") != passed else []
    defaults = reference.defaults | check_methods(plan.config, unchecked, generation)
    datasets = prepare_all(trials, skipped)
    wanted = identify(plan, trials, datasets)
    sketches = sketches_of(wanted)
    offer = reference.offer(wanted, sketches)
    wanted, omissions = uninstalled.obtainable(plan, wanted, offer)
    if not wanted.trials:
        return None

    work = missing_work(plan, store, manifest, wanted, metrics, offer)
    to_fit = _methods_of([wanted.trials[identity] for identity in work.to_fit])
    defaults |= check_methods(plan.config, list(filter(reference.has, to_fit)), generation)
    n_saved = len(wanted.trials) - len(work.to_fit) - len(work.served)
    served = f", {len(work.served):,} from the reference" if work.served else ""
    say(f"{plan.name}: {len(work.to_fit):,} trials to run, {n_saved:,} already saved{served}")
    for remark in work.remarks + omissions:
        say(f"  {remark}")
    findings = {
        "checked": passed,
        "code_versions": codes,
        "defaults": defaults,
        "data_sketches": sketches,
    }
    plan = uninstalled.taking_part(plan, wanted)
    return Survey(plan, command, datasets, wanted, metrics, work, findings)


def prepare_all(trials: list[Trial], skipped: dict[str, Unavailable]) -> dict[str, Dataset]:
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


def sketches_of(wanted: Wanted) -> dict[str, Sketch]:
    """A sketch of each prepared dataset, by its hash."""
    one_each = {data.content_hash: identity for identity, data in wanted.data.items()}
    return {
        key: sketch_of(wanted.trials[identity].dataset_spec, wanted.data[identity])
        for key, identity in one_each.items()
    }


def _methods_of(trials: list[Trial]) -> list[Method]:
    return list({digest(trial.method.spec): trial.method for trial in trials}.values())
