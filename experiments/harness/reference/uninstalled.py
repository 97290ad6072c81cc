"""A rival whose package is missing takes part only as far as the reference has its scores."""

from collections import defaultdict
from collections.abc import Collection

from experiments.harness.config.method_choice import missing_package, needs_package
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.reference.serving import Offer, Reference
from experiments.harness.store.requests import trials_of
from ksil.tables.table import listed


def with_a_chance(plan: Plan, trials: list[Trial], reference: Reference) -> list[Trial]:
    """The trials, less those of methods that can neither run nor be served."""
    packages = _missing_packages(plan)
    hopeless = {
        t.method.name for t in trials if t.method.name in packages and not reference.has(t.method)
    }
    for name in sorted(hopeless) if plan.config["methods"] else []:
        raise needs_package(name, packages[name])
    return [trial for trial in trials if trial.method.name not in hopeless]


def obtainable(plan: Plan, wanted: Wanted, offer: Offer) -> tuple[Wanted, list[str]]:
    """The wanted trials that can be had, and a remark on each method that loses some.

    One that would miss a whole dataset is left out, or that dataset would drop out of the ranking.
    """
    packages = _missing_packages(plan)
    by_method: dict[str, dict[str, str]] = defaultdict(dict)
    for identity, trial in wanted.trials.items():
        if trial.method.name in packages:
            by_method[trial.method.name][identity] = trial.dataset_spec.name
    lost: set[str] = set()
    remarks = []
    for name, datasets in by_method.items():
        if not (unserved := [identity for identity in datasets if identity not in offer.rows]):
            continue
        if plan.config["methods"]:
            raise needs_package(name, packages[name])
        covered = {dataset for identity, dataset in datasets.items() if identity in offer.rows}
        missed = [each for each in dict.fromkeys(datasets.values()) if each not in covered]
        lost.update(datasets if missed else unserved)
        what = f"{name} is left out" if missed else f"{len(unserved):,} of {name} are left out"
        where = f"it on {listed(missed, 3)}" if missed else "them"
        remarks.append(
            f"{what}, as the reference cannot serve {where}: run pip install {packages[name]}."
        )
    return _without(wanted, lost) if lost else wanted, remarks


def taking_part(plan: Plan, wanted: Wanted) -> Plan:
    """The plan, without the methods that have been left out."""
    absent = _missing_packages(plan).keys() - {t.method.name for t in wanted.trials.values()}
    kept = [name for name in plan.methods if name not in absent]
    return plan.with_config(methods=list(kept)) if absent and kept else plan


def _missing_packages(plan: Plan) -> dict[str, str]:
    entries = plan.config["method"]
    return {name: package for name in plan.methods if (package := missing_package(entries[name]))}


def _without(wanted: Wanted, lost: Collection[str]) -> Wanted:
    groups = []
    for group in wanted.groups:
        if kept := [f"{seed}:{trial}" for seed, trial in trials_of(group) if trial not in lost]:
            groups.append(group | {"trials": " ".join(kept)})
    trials = {identity: t for identity, t in wanted.trials.items() if identity not in lost}
    data = {identity: wanted.data[identity] for identity in trials}
    return Wanted(trials, data, groups, wanted.versions)
