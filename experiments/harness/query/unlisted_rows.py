"""Requests for rows that no request lists: those of format 1, and those of a lost manifest."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import dataset_key
from experiments.harness.errors import UsageError
from experiments.harness.query.choices import Choice
from experiments.harness.store.requests import Group, Request, recorded_config
from ksil.support.cache import digest

FORMAT_1 = "format 1"
UNRECORDED = "unrecorded"


def of_format_1(
    plan: Plan, old: dict[str, Any], saved: pd.DataFrame, is_overridden: bool
) -> list[Request]:
    """Requests for the rows of format 1, known by their identities under its config or ours."""
    config = old["config"]
    sections = {
        "dataset": plan.config["dataset"] | config["dataset"],
        "method": plan.config["method"] | config["method"],
    }
    experiment = config["experiment"] | {
        key: v for key, v in plan.experiment.items() if key == "folder"
    }
    stored = Plan(plan.with_config(protocol=config["protocol"], **sections).config, experiment)
    seeds = {name: sorted(set(rows.tolist())) for name, rows in saved.groupby("dataset")["seed"]}
    unclaimed = set(saved["trial"])
    requests: list[Request] = []
    for i, each in enumerate([plan] if is_overridden else [stored, plan]):
        lists = {
            f"{key}s": [n for n in dict.fromkeys([*config[key], *saved[key]]) if n in sections[key]]
            for key in sections
        }
        widened = replace(each.with_config(seeds=None, **lists), saved_seeds=seeds)
        with suppress(UsageError, KeyError):  # Its study is gone, or has other options now.
            if unclaimed:
                request = _recognised(widened, old, unclaimed, f"{FORMAT_1}.{i}")
                request["config"] |= {f"{key}s": list(config[key]) for key in sections}
                requests.insert(0, request)
    return requests


def _recognised(plan: Plan, old: dict[str, Any], unclaimed: set[str], command: str) -> Request:
    found = defaultdict(list)
    data = defaultdict(set)
    keys = {}
    columns: dict[str, Any] = {}
    for trial in planned_trials(plan):
        if id(trial.dataset_spec) not in keys:
            # Some built-in sources have gained their checksum since.
            unchecked = replace(
                trial.dataset_spec, source=trial.dataset_spec.source | {"checksum": None}
            )
            hashes = (
                old["data_hashes"].get(dataset_key(each))
                for each in (trial.dataset_spec, unchecked)
            )
            keys[id(trial.dataset_spec)] = next(filter(None, hashes), "")
        content = keys[id(trial.dataset_spec)]
        identity = trial.identity(content, old["code_versions"].get(trial.method.estimator, ""))
        if identity in unclaimed:
            unclaimed.remove(identity)
            found[trial.dataset_spec.name, trial.method.name].append(f"{trial.seed}:{identity}")
            data[trial.dataset_spec.name].add(content)
            columns |= trial.settings
    groups = [
        _group(*pair, sorted(data[pair[0]]), FORMAT_1, command, words)
        for pair, words in found.items()
    ]
    return Request(
        command=command,
        date="",
        overrides=[],
        config=recorded_config(plan),
        columns=list(columns),
        groups=groups,
    )


def unrecorded(
    saved: pd.DataFrame, requests: list[Request], chosen: list[Choice], config: dict[str, Any]
) -> list[Choice]:
    """The rows of unknown settings. They count where no other row of theirs has that seed."""
    listed = {
        w.partition(":")[2] for r in requests for g in r["groups"] for w in g["trials"].split()
    }
    rows = saved.loc[[trial not in listed for trial in saved["trial"].tolist()]]
    if rows.empty:
        return []
    names = list(saved.columns)
    columns = names[names.index("seed") + 1 : names.index("sil")] if "sil" in names else []
    request = Request(
        command=UNRECORDED, date="", overrides=[], config=config, columns=columns, groups=[]
    )
    taken: dict[Any, set[str]] = defaultdict(set)
    for _, group in chosen:
        taken[group["dataset"], group["method"]] |= {
            w.partition(":")[0] for w in group["trials"].split()
        }
    for (dataset, method), part in rows.groupby(["dataset", "method"], sort=False):
        seeds = part["seed"].astype(str).tolist()
        if not part.duplicated(["seed", *columns]).any() and taken[dataset, method].isdisjoint(
            seeds
        ):
            words = [f"{seed}:{trial}" for seed, trial in zip(seeds, part["trial"], strict=True)]
            request["groups"].append(_group(dataset, method, [], UNRECORDED, UNRECORDED, words))
    return [Choice(request, group) for group in request["groups"]]


def _group(
    dataset: str, method: str, data: list[str], code: str, origin: str, words: list[str]
) -> Group:
    trials = " ".join(words)
    return Group(
        dataset=dataset,
        method=method,
        variant={},
        settings=digest(origin),
        data=data,
        code=code,
        trials=trials,
    )
