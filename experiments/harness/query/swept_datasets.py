"""A sweep over a dataset's settings gives a dataset for each value, and not more methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from experiments.harness.store.requests import Group, Request

_ABOUT_THE_FITS = ("seeds", "temperature")  # Keys of a dataset's entry that leave its rows alone.


def dataset_settings(chosen: Sequence[tuple[Request, Group]]) -> list[dict[str, str]]:
    """The settings that tell each group's data from other data of the same name.

    The groups come newest first. Values that give the same rows are one dataset, under the first.
    """
    jobs: dict[str, dict[int, Request]] = defaultdict(dict)
    latest: dict[str, str] = {}
    for request, group in chosen:
        if latest.setdefault(group["dataset"], request["command"]) == request["command"]:
            jobs[group["dataset"]][id(request)] = request
    of_job = {
        (dataset, key): setting
        for dataset, requests in jobs.items()
        for key, setting in zip(requests, _settings(dataset, list(requests.values())), strict=True)
    }
    of_data: dict[str, dict[Any, dict[str, str]]] = defaultdict(dict)
    for request, group in chosen[::-1]:
        if (setting := of_job.get((group["dataset"], id(request)))) is not None:
            of_data[group["dataset"]].setdefault(tuple(group["data"]), setting)

    def setting_of(group: Group) -> dict[str, str]:
        known = of_data[group["dataset"]]
        if len({str(setting) for setting in known.values()}) < 2:
            return {}
        alike = (setting for data, setting in known.items() if set(data) & set(group["data"]))
        return known.get(tuple(group["data"])) or next(alike, {})

    return [setting_of(group) for _, group in chosen]


def _settings(dataset: str, jobs: list[Request]) -> list[dict[str, str]]:
    """Each job's values of the dataset's settings in which the jobs differ."""
    entries = []
    for config in (job["config"] for job in jobs):
        max_rows = config.get("max_rows") or config.get("experiment", {}).get("max_rows")
        entries.append(config.get("dataset", {}).get(dataset, {}) | {"max_rows": max_rows})
    found = dict(_differences(entries, ()))
    uses = Counter(path[-1] for path in found)
    named = {path[-1] if uses[path[-1]] == 1 else ".".join(path): v for path, v in found.items()}
    return [
        {name: str(values[i]).replace("'", "") for name, values in named.items()}
        for i in range(len(jobs))
    ]


def _differences(
    values: list[Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """The innermost places at which some nested entries differ, each with their values there."""
    if all(value == values[0] for value in values):
        return
    if all(isinstance(value, dict) for value in values):
        for key in dict.fromkeys(key for value in values for key in value):
            if key not in _ABOUT_THE_FITS:
                yield from _differences([value.get(key) for value in values], (*path, str(key)))
        return
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        places = zip(*values, strict=True)
        differing = [list(items) for items in places if items.count(items[0]) < len(items)]
        if len(differing) == 1:
            yield from _differences(differing[0], path)
            return
    yield path, values
