"""Which trials a plan asks for, and under what identities."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from data_prep.dataset import Dataset
from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import study_module
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.identity import fingerprints
from experiments.harness.identity.commands import of_command
from experiments.harness.store.requests import Group
from ksil.support.cache import digest


class Wanted(NamedTuple):
    trials: dict[str, Trial]  # By identity.
    data: dict[str, Dataset]  # Likewise.
    groups: list[Group]
    versions: dict[str, fingerprints.Fingerprint]


# The harness's own code that decides a fit. It is named here, not imported, as it lies above.
SELECTION_CODE = "experiments.harness.execute.k_selection", ["KSelection", "candidates", "bic"]
_FITTING_CODE = {
    "experiments.harness.execute.worker_tasks": ["hold", "fit"],
    "experiments.harness.execute.global_seeds": ["seed_globals"],
    "experiments.harness.config.method": ["Method"],
    "experiments.harness.calling.signatures": ["name_of"],
    "experiments.harness.calling.function": ["Function"],
    "experiments.harness.calling.command": ["Command"],
    SELECTION_CODE[0]: SELECTION_CODE[1],
}


def hooks_of(plan: Plan) -> fingerprints.Fingerprint:
    """The study's code that runs beside a fit. `trials` shows in the trials that it gives."""
    module, folder = study_module(plan)
    hooks = fingerprints.of_names(module, ["perturb", "measure"], folder)
    return hooks | fingerprints.of_object("ksil.metrics.margins") if hooks else {}


def method_fingerprint(method: Method) -> fingerprints.Fingerprint:
    """The method's own code, with that which draws its start."""
    if method.command:
        return of_command(method.command, method.folder)
    found = fingerprints.of_object(method.estimator, method.folder)
    if method.start != "own":
        return fingerprints.of_object("ksil.core.seeding.draw_centers") | found
    return found


def trial_fingerprint(method: Method, hooks: fingerprints.Fingerprint) -> fingerprints.Fingerprint:
    """All the code that decides a trial of this method."""
    # The hooks come first, so that a module with both a hook and an estimator counts whole.
    found = hooks | method_fingerprint(method)
    for module, names in _FITTING_CODE.items():
        found |= fingerprints.of_names(module, names, deep=False)
    found |= fingerprints.of_object("numpy.") | fingerprints.of_object("scipy.")
    return dict(sorted(found.items()))


def identify(plan: Plan, trials: list[Trial], datasets: dict[str, Dataset]) -> Wanted:
    """A trial for each k among the labelings, unless its data is missing or its k below 2."""
    wanted = Wanted({}, {}, [], {})
    hooks = hooks_of(plan)
    threads = plan.config["threads"]
    codes: dict[Any, str] = {}
    dataset_keys: dict[int, str] = {}
    # Each group's trials and their code. An ablation may share its trials with a grid's setting.
    members: dict[Any, dict[str, tuple[Trial, str]]] = defaultdict(dict)
    for trial in trials:
        method, spec = trial.method, trial.dataset_spec
        if id(spec) not in dataset_keys:
            dataset_keys[id(spec)] = dataset_key(spec)
        dataset = datasets.get(dataset_keys[id(spec)])
        if not dataset:
            continue
        if (key := (method.estimator, method.folder, method.start)) not in codes:
            fingerprint = trial_fingerprint(method, hooks)
            codes[key] = digest(fingerprint)
            wanted.versions[codes[key]] = fingerprint
        for count in dataset.class_counts if trial.is_told_k else [dataset.n_classes]:
            if not trial.k_offset or count + trial.k_offset >= 2:
                each = trial if count == dataset.n_classes else replace(trial, n_classes=count)
                # The letter stops a spreadsheet from taking the name for a number.
                identity = "t" + each.identity(dataset.content_hash, f"{codes[key]} {threads}")[:15]
                wanted.trials[identity] = each
                wanted.data[identity] = dataset
                members[spec.name, method.name, repr(method.variant)][identity] = each, codes[key]
    for group in members.values():
        _add_group(wanted, group, threads)
    return wanted


def _add_group(wanted: Wanted, members: dict[str, tuple[Trial, str]], threads: int) -> None:
    parts = (wanted.versions[key].items() for key in {code for _, code in members.values()})
    fingerprint = dict(sorted(item for part in parts for item in part))
    version = digest(fingerprint)
    wanted.versions[version] = fingerprint
    trials = {identity: trial for identity, (trial, _) in members.items()}
    first = next(iter(trials.values()))
    at_first_seed = [
        [trial.method.spec, trial.settings, trial.k_offset]
        for trial in trials.values()
        if trial.seed == first.seed
    ]
    group = Group(
        dataset=first.dataset_spec.name,
        method=first.method.name,
        variant=first.method.variant,
        settings=digest([at_first_seed, threads]),
        data=sorted({wanted.data[identity].content_hash for identity in trials}),
        code=version,
        trials=" ".join(f"{trial.seed}:{identity}" for identity, trial in trials.items()),
    )
    wanted.groups.append(group)
