"""Merges another folder's manifest into an experiment's, and finds the trials that compete."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import msgspec

from experiments.harness.config.plan import Plan
from experiments.harness.errors import UsageError
from experiments.harness.identity.sketches import is_same_data
from experiments.harness.identity.staleness import differences
from experiments.harness.query import unlisted_rows
from experiments.harness.query.choices import current_choices
from experiments.harness.store.folder import MERGED_KEYS, Store
from experiments.harness.store.requests import Group, Request, trials_of
from ksil.support.cache import digest
from ksil.tables.table import listed

Manifest = dict[str, Any]
_NOT_TAKEN = ("format_1", "checked", "machine")


def checked_manifest(store: Store) -> Manifest:
    """Another's manifest. Its records are checked, since they will become part of ours."""
    manifest = store.manifest()
    try:
        msgspec.convert([manifest[key] for key in MERGED_KEYS], list[dict[str, Any]])
        for request in msgspec.convert(manifest["requests"], list[Request]):
            for group in request["groups"]:
                trials_of(group)
    except (msgspec.ValidationError, ValueError) as error:
        place = "/".join(store.folder.parts[-2:])
        raise UsageError(f"The manifest of {place} there is damaged: {error}.") from error
    return manifest


def format_1_requests(plan: Plan, store: Store, manifest: Manifest) -> list[Request]:
    """Requests for a folder's rows of format 1, which are told from those of any other folder."""
    if not (old := manifest.get("format_1")):
        return []
    saved = store.read()
    saved = saved[~saved["trial"].str.startswith("t")]
    old = old | {"config": _without_code(old["config"])}
    requests = unlisted_rows.of_format_1(plan, old, saved, False)
    for request in requests:
        request["command"] += f" {digest(old)}"
        for group in request["groups"]:
            group["settings"] = digest([group["settings"], old])
    return requests


def merged_manifest(ours: Manifest, theirs: Manifest, arriving: list[Request]) -> Manifest:
    """Ours, with what it lacks. Merged requests come first, so that our own are the latest."""
    known = set(map(_name, ours["requests"]))
    new = [_adopted(r, ours, theirs) for r in arriving if _name(r) not in known]
    merged = [r for r in ours["requests"] if r.get("is_merged")] + new
    requests = sorted(merged, key=lambda request: request["date"])
    requests += [r for r in ours["requests"] if not r.get("is_merged")]
    taken = {key: value for key, value in theirs.items() if key not in (*_NOT_TAKEN, *ours)}
    if "config" in taken:
        taken["config"] = _without_code(taken["config"])
    sections = {key: theirs[key] | ours[key] for key in MERGED_KEYS}
    return ours | taken | sections | {"requests": requests}


def hidden_trials(
    before: list[Request], after: list[Request], versions: dict[str, Any], served: Collection[str]
) -> list[str]:
    """A line for each method whose current trials give way to others, with the difference.

    Rows from the reference are not worth a line, as anyone can have them again.
    """
    shown = [group for _, group in current_choices(after)]
    visible = {trial for group in shown for _, trial in trials_of(group)}.union(served)
    rivals = {(g["dataset"], g["method"]): g for g in reversed(shown)}
    rivals_by_variant = {_slot(group): group for group in reversed(shown)}
    datasets: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for _, group in current_choices(before):
        if not visible.issuperset(trial for _, trial in trials_of(group)):
            rival = rivals_by_variant.get(_slot(group), rivals.get(_slot(group)[:2]))
            reasons = differences(group, rival, versions) if rival else ["the data changed"]
            why = " and ".join(reasons) or "the settings changed"
            datasets[group["method"], why][group["dataset"]] = None
    return [f"{name} on {listed(list(where), 4)}: {why}" for (name, why), where in datasets.items()]


def _slot(group: Group) -> tuple[str, str, str]:
    return group["dataset"], group["method"], digest(group["variant"])


def _name(request: Request) -> str:
    return digest([request["command"], [group["trials"] for group in request["groups"]]])


def _adopted(request: Request, ours: Manifest, theirs: Manifest) -> Request:
    """Where their data differs from ours only in its last bits, it counts as ours too."""
    twins = {}
    for key in {key for group in request["groups"] for key in group["data"]}:
        sketch = theirs["data_sketches"].get(key)
        alike = (k for k, own in ours["data_sketches"].items() if is_same_data(own, sketch))
        twins[key] = {key, *alike}
    groups = [
        group | {"data": sorted({twin for key in group["data"] for twin in twins[key]})}
        for group in request["groups"]
    ]
    config = _without_code(request["config"])
    return request | {"groups": groups, "config": config, "is_merged": True}


def _without_code(config: dict[str, Any]) -> dict[str, Any]:
    """Which module draws an experiment is for our own config to say, and never for an archive."""
    experiment = config.get("experiment", {}).items()
    return config | {"experiment": {k: v for k, v in experiment if k not in ("module", "folder")}}
