"""The manifest's record of what each command asked for.

Drawing goes by these records, so it needs neither the command's overrides nor its code.
"""

from typing import Any, NotRequired, TypedDict

from experiments.harness.config.plan import Plan
from ksil.support.cache import digest

_INTERNAL_KEYS = ("catalogue", "unresolved", "launch")


class Group(TypedDict):
    """The trials of one method on one dataset. They differ only in seed and `Trial.settings`."""

    dataset: str
    method: str
    variant: dict[str, Any]  # Its place in the method's grid.
    settings: str  # A hash.
    data: list[str]
    code: str  # A key of the manifest's `versions`.
    trials: str  # Each as seed:identity, separated by spaces.


class Request(TypedDict):
    command: str  # The jobs of a sweep share it.
    date: str
    overrides: list[str]
    config: dict[str, Any]
    columns: list[str]  # Of the trials' settings.
    groups: list[Group]
    is_merged: NotRequired[bool]  # It came from another folder.


def recorded_config(plan: Plan) -> dict[str, Any]:
    """A plan's config, without the datasets and methods that it does not use."""
    settings = {key: value for key, value in plan.config.items() if key not in _INTERNAL_KEYS}
    return settings | {
        "experiment": plan.experiment,
        "datasets": plan.datasets,
        "methods": plan.methods,
        "dataset": plan.dataset_choice.entries,
        "method": {name: plan.config["method"][name] for name in plan.methods},
    }


def signature(group: Group) -> str:
    """Groups with the same signature may be pooled: they differ only in their seeds."""
    return digest([group["settings"], group["data"], group["code"]])


def trials_of(group: Group) -> list[tuple[int, str]]:
    """The seed and the identity of each trial of a group."""
    return [
        (int(seed), trial) for seed, _, trial in (w.partition(":") for w in group["trials"].split())
    ]


def with_request(requests: list[Request], new: Request) -> list[Request]:
    """The requests and the new one, oldest first. One that the new one repeats is dropped."""
    asked = {word for group in new["groups"] for word in group["trials"].split()}

    def is_repeated(old: Request) -> bool:
        return all(set(group["trials"].split()) <= asked for group in old["groups"])

    kept = [old for old in requests if old["command"] == new["command"] or not is_repeated(old)]
    return [*kept, new]
