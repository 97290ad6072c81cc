"""Which of the recorded groups of trials are current, and what tells them apart."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from experiments.harness.config.overrides import shaping, value_at
from experiments.harness.query.swept_datasets import dataset_settings
from experiments.harness.store.requests import Group, Request, signature
from ksil.support.cache import digest


class Choice(NamedTuple):
    """A group of trials that is to be shown, and the request that asked for it."""

    request: Request
    group: Group


def current_choices(
    requests: list[Request], is_wanted: Callable[[Choice], bool] = lambda _: True
) -> list[Choice]:
    """The groups that the latest command ran for each dataset and method, newest first.

    Earlier seeds of the same trials join them. A method that last ran on other data is left out.
    """
    data: dict[str, tuple[str, set[str]]] = {}
    latest: dict[tuple[str, str], str] = {}
    signatures = defaultdict(set)
    chosen = []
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


def variants_of(chosen: list[Choice]) -> list[dict[str, Any]]:
    """The settings that tell each choice from the others of its dataset and method."""
    pairs: dict[Any, dict[str, list[dict[str, str]]]] = defaultdict(lambda: defaultdict(list))
    latest: dict[Any, str] = {}
    keys = [
        (group["dataset"], str(setting), group["method"], digest(group["variant"]))
        for (_, group), setting in zip(chosen, dataset_settings(chosen), strict=True)
    ]
    for (request, group), key in zip(chosen, keys, strict=True):
        if latest.setdefault(key, request["command"]) == request["command"]:
            pairs[key][signature(group)].append(shaping(request["overrides"]))
    found = []
    for (_, group), place in zip(chosen, keys, strict=True):
        rivals = pairs[place]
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
