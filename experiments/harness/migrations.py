"""Requests for rows that no request lists: those of format 1, and those of a lost manifest."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import Trial, dataset_key
from experiments.harness.errors import UsageError
from experiments.harness.selection import UNRECORDED, Choice
from experiments.harness.store import Group, Request, recorded_config, trials_of
from ksil.support.cache import digest

FORMAT_1 = "format 1"


def of_format_1(
    plan: Plan, old: dict[str, Any], saved: pd.DataFrame, is_overridden: bool
) -> list[Request]:
    """Requests for the rows of format 1, known by their names under its config or ours."""
    config = old["config"]
    saved = saved[~saved["trial"].str.startswith("t")]  # The names of later formats start so.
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
        name = _name_in_format_1(trial, content, old)
        if name in unclaimed:
            unclaimed.remove(name)
            found[trial.dataset_spec.name, trial.method.name].append(f"{trial.seed}:{name}")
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


def _name_in_format_1(trial: Trial, data_hash: str, old: dict[str, Any]) -> str:
    code = old["code_versions"].get(trial.method.estimator, "")
    varied = [trial.seed, trial.settings, trial.k_offset, trial.perturbation]
    return digest([trial.dataset_spec.name, trial.method.spec, *varied, data_hash, code])


def unrecorded(
    saved: pd.DataFrame, requests: list[Request], chosen: list[Choice], config: dict[str, Any]
) -> list[Choice]:
    """The rows of unknown settings. They count where no other row of theirs has that seed."""
    listed = {name for r in requests for group in r["groups"] for _, name in trials_of(group)}
    rows = saved.loc[[trial not in listed for trial in saved["trial"].tolist()]]
    if rows.empty:
        return []
    names = list(saved.columns)
    columns = names[names.index("seed") + 1 : names.index("sil")] if "sil" in names else []
    request = Request(
        command=UNRECORDED, date="", overrides=[], config=config, columns=columns, groups=[]
    )
    taken: dict[Any, set[int]] = defaultdict(set)
    for _, group in chosen:
        taken[group["dataset"], group["method"]] |= {seed for seed, _ in trials_of(group)}
    for (dataset, method), part in rows.groupby(["dataset", "method"], sort=False):
        seeds = part["seed"].tolist()
        is_one_run = not part.duplicated(["seed", *columns]).any()
        if is_one_run and taken[dataset, method].isdisjoint(seeds):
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
