"""The manifest's record of what each command asked for, and which of that is current.

Drawing goes by these records, so it needs neither the command's overrides nor its code.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypedDict

from ksil.support.cache import digest

# These choose the folder, the machinery or which rows are shown. Others change what a row holds.
NEUTRAL_KEYS = (
    "experiment",
    "protocol",
    "results_dir",
    "action",
    "n_jobs",
    "scheduler",
    "rerun",
    "timeout",
    "against",
    "objective",
)
_SELECTING_KEYS = ("datasets", "methods", "seeds")
_LOOKS = (
    "label",
    "color",
    "title",
    "focus",
    "baseline",
    "detail",
    "finalist",
    "followed_by",
    "metrics",
)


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


class Choice(NamedTuple):
    request: Request
    group: Group


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_look(key: str) -> bool:
    """Whether this key shapes only the drawing."""
    return key.startswith("metric.") or (key.rpartition(".")[2] in _LOOKS and ".params." not in key)


def shaping(overrides: Iterable[str]) -> dict[str, str]:
    """The overrides that change what a trial computes."""
    found = {key_of(override): override.partition("=")[2] for override in overrides}
    return {
        key: value
        for key, value in found.items()
        if key not in NEUTRAL_KEYS
        and key.removeprefix("experiment.") not in _SELECTING_KEYS
        and not key.endswith(".seeds")
        and not is_look(key)
    }


def signature(group: Group) -> str:
    """Groups with the same signature may be pooled: they differ only in their seeds."""
    return digest([group["settings"], group["data"], group["code"]])


def trials_of(group: Group) -> list[tuple[int, str]]:
    return [
        (int(seed), trial) for seed, _, trial in (w.partition(":") for w in group["trials"].split())
    ]


def with_request(requests: list[Request], new: Request) -> list[Request]:
    """Oldest first. A request that the new one repeats is dropped, so reruns add nothing."""
    asked = {word for group in new["groups"] for word in group["trials"].split()}

    def is_repeated(old: Request) -> bool:
        return all(set(group["trials"].split()) <= asked for group in old["groups"])

    return [old for old in requests if old["command"] == new["command"] or not is_repeated(old)] + [
        new
    ]


def current(
    requests: list[Request], is_wanted: Callable[[Choice], bool] = lambda _: True
) -> list[Choice]:
    """For each dataset and method: what the latest command ran, and earlier seeds of the same.

    A method that last ran on other data than the latest is left out. Newest first.
    """
    data: dict[str, tuple[str, set[str]]] = {}
    latest: dict[tuple[str, str], str] = {}
    signatures, chosen = defaultdict(set), []
    commands = {request["command"]: i for i, request in enumerate(requests)}
    for request in sorted(requests, key=lambda request: commands[request["command"]])[::-1]:
        for group in request["groups"]:
            if not is_wanted(Choice(request, group)):
                continue
            command, hashes = data.setdefault(group["dataset"], (request["command"], set()))
            if command == request["command"]:
                hashes.update(group["data"])
            elif hashes and group["data"] and not hashes.intersection(group["data"]):
                continue
            pair = group["dataset"], group["method"]
            if latest.setdefault(pair, request["command"]) == request["command"]:
                signatures[pair].add(signature(group))
            if signature(group) in signatures[pair]:
                chosen.append(Choice(request, group))
    return chosen


def agrees(choice: Choice, config: Any, keys: Iterable[str]) -> bool:
    """Whether this group was run with the config's values of these dotted keys."""
    for key in keys:
        section, _, rest = key.partition(".")
        concerns = section not in ("dataset", "method") or f"{rest}.".startswith(
            f"{choice.group.get(section)}."
        )
        if concerns and value_at(choice.request["config"], key) != value_at(config, key):
            return False
    return True


def value_at(config: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(config, list) and part.isdecimal():
            config = config[int(part)] if int(part) < len(config) else None
        else:
            config = config.get(part) if isinstance(config, dict) else None
    return config


def variants(chosen: list[Choice]) -> list[dict[str, Any]]:
    """For each choice, the settings that tell it from the others of its dataset and method."""
    pairs: dict[Any, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
    latest: dict[Any, str] = {}
    for request, group in chosen:
        key = group["dataset"], group["method"], digest(group["variant"])
        if latest.setdefault(key, request["command"]) == request["command"]:
            pairs[key][signature(group)].append(shaping(request["overrides"]))
    found = []
    for _, group in chosen:
        rivals = pairs[group["dataset"], group["method"], digest(group["variant"])]
        own = rivals[signature(group)]
        swept = {
            key.rpartition(".")[2]: value
            for key, value in (own[0] if own else {}).items()
            if all(len({job.get(key) for job in jobs}) == 1 for jobs in rivals.values() if jobs)
            and any(job.get(key) != value for jobs in rivals.values() for job in jobs)
        }
        # Code that was edited during a sweep differs in no override.
        unnamed = {"version": signature(group)[:4]} if len(rivals) > 1 and not swept else {}
        found.append(group["variant"] | swept | unnamed)
    return found


def differences(old: Group, new: Group, versions: dict[str, dict[str, str]]) -> list[str]:
    """Why two groups of one dataset and method are not the same trials."""
    if not (old["code"] in versions and new["code"] in versions):
        return (
            []
            if old["code"] == new["code"]
            else ["results of format 1 do not record all their code"]
        )
    before, after = versions[old["code"]], versions[new["code"]]
    changed = [name for name in sorted(before | after) if before.get(name) != after.get(name)]
    more = f" and {len(changed) - 4} more" * (len(changed) > 4)
    reasons = {
        "the settings changed": old["settings"] != new["settings"],
        "the data changed": old["data"] != new["data"],
        f"{', '.join(changed[:4])}{more} changed": bool(changed),
    }
    return [reason for reason, holds in reasons.items() if holds]
