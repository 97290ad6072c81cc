"""Which trials a plan asks for, under what names, and why saved ones do not serve."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from data_prep.prepare import Dataset
from experiments.harness import code, requests
from experiments.harness.methods import Method
from experiments.harness.plan import Plan
from experiments.harness.requests import Group
from experiments.harness.trial import Trial, recipe_key
from ksil.support.cache import digest


class Wanted(NamedTuple):
    trials: dict[str, Trial]  # By identity.
    data: dict[str, Dataset]  # Likewise.
    groups: list[Group]
    versions: dict[str, code.Fingerprint]


def hooks_of(plan: Plan) -> code.Fingerprint:
    """The study's code that runs beside a fit. `trials` shows in the trials that it gives."""
    module, folder = plan.module
    hooks = code.of_names(module, ["perturb", "measure"], folder)
    return hooks | code.of_object("ksil.metrics.margins") if hooks else {}


def _fingerprint(method: Method, hooks: code.Fingerprint) -> code.Fingerprint:
    found = code.of_object(method.estimator, method.folder)
    if method.start != "own":
        found = code.of_object("ksil.core.seeding.draw_centers") | found
    for module, names in (("tasks", ["hold", "fit"]), ("methods", ["Method"])):
        found |= code.of_names(f"experiments.harness.{module}", names, deep=False)
    # A module with both a hook and an estimator counts whole.
    return dict(
        sorted((hooks | found | code.of_object("numpy.") | code.of_object("scipy.")).items())
    )


def identify(plan: Plan, trials: list[Trial], datasets: dict[str, Dataset]) -> Wanted:
    """A trial for each k among the labelings, unless its data is missing or its k below 2."""
    wanted, hooks, threads = Wanted({}, {}, [], {}), hooks_of(plan), plan.config["threads"]
    codes: dict[Any, str] = {}
    recipes: dict[int, str] = {}
    members: dict[Any, dict[str, str]] = defaultdict(dict)  # Each group's trials and their code.
    for trial in trials:
        method = trial.method
        if id(trial.recipe) not in recipes:
            recipes[id(trial.recipe)] = recipe_key(trial.recipe)
        dataset = datasets.get(recipes[id(trial.recipe)])
        if not dataset:
            continue
        if (key := (method.estimator, method.folder, method.start)) not in codes:
            fingerprint = _fingerprint(method, hooks)
            codes[key] = digest(fingerprint)
            wanted.versions[codes[key]] = fingerprint
        for count in dataset.class_counts:
            if not trial.k_offset or count + trial.k_offset >= 2:
                each = trial if count == dataset.n_classes else replace(trial, n_classes=count)
                # The letter stops a spreadsheet from taking the name for a number.
                identity = "t" + each.identity(dataset.content_hash, f"{codes[key]} {threads}")[:15]
                wanted.trials[identity], wanted.data[identity] = each, dataset
                members[trial.recipe.name, method.name, repr(method.variant)][identity] = codes[key]

    for (name, method_name, _), identities in members.items():
        parts = (wanted.versions[key].items() for key in set(identities.values()))
        fingerprint = dict(sorted(item for part in parts for item in part))
        wanted.versions[version := digest(fingerprint)] = fingerprint
        own = [wanted.trials[identity] for identity in identities]
        first = [[t.method.spec, t.settings, t.k_offset] for t in own if t.seed == own[0].seed]
        group = Group(
            dataset=name,
            method=method_name,
            variant=own[0].method.variant,
            settings=digest([first, threads]),
            data=sorted({wanted.data[identity].content_hash for identity in identities}),
            code=version,
            trials=" ".join(
                f"{t.seed}:{identity}" for t, identity in zip(own, identities, strict=True)
            ),
        )
        wanted.groups.append(group)
    return wanted


def why_stale(
    wanted: Wanted, missing: set[str], manifest: dict[str, Any], saved: list[dict[str, str]]
) -> Counter[str]:
    """How many of the missing trials have an earlier row, by the reason that it does not serve."""
    versions, reasons = manifest["versions"] | wanted.versions, Counter[str]()
    earlier = defaultdict(list)
    for request in manifest["requests"][::-1]:
        for group in request["groups"]:
            earlier[group["dataset"], group["method"]].append(group)
    slots = {(row["dataset"], row["method"], row["seed"]) for row in saved}
    for group in wanted.groups:
        pair = group["dataset"], group["method"]
        count = sum(
            t in missing and (*pair, str(seed)) in slots for seed, t in requests.trials_of(group)
        )
        others = [
            old
            for old in earlier[pair]
            if old["variant"] == group["variant"]
            and requests.signature(old) != requests.signature(group)
        ]
        if count and others:
            reasons[" and ".join(requests.differences(others[0], group, versions))] += count
        elif count and not earlier[pair]:
            reasons["their rows do not record all the code that made them"] += count
    return reasons
