"""Why a saved trial does not serve, in words."""

from collections import Counter, defaultdict
from typing import Any

from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.store.requests import Group, signature, trials_of
from ksil.tables.table import listed

_MOST_NAMED = 4


def why_stale(
    wanted: Wanted, missing: set[str], manifest: dict[str, Any], saved: list[dict[str, str]]
) -> Counter[str]:
    """How many of the missing trials have an earlier row, by the reason that it does not serve."""
    versions = manifest["versions"] | wanted.versions
    earlier = defaultdict(list)
    for request in reversed(manifest["requests"]):
        for group in request["groups"]:
            earlier[group["dataset"], group["method"]].append(group)
    slots = {(row["dataset"], row["method"], row["seed"]) for row in saved}
    reasons = Counter[str]()
    for group in wanted.groups:
        pair = group["dataset"], group["method"]
        count = sum(t in missing and (*pair, str(seed)) in slots for seed, t in trials_of(group))
        others = [
            old
            for old in earlier[pair]
            if old["variant"] == group["variant"] and signature(old) != signature(group)
        ]
        if count and others:
            reasons[" and ".join(differences(others[0], group, versions))] += count
        elif count and not earlier[pair]:
            reasons["their rows do not record all the code that made them"] += count
    return reasons


def differences(old: Group, new: Group, versions: dict[str, dict[str, str]]) -> list[str]:
    """Why two groups of one dataset and method are not the same trials."""
    if old["code"] not in versions or new["code"] not in versions:
        if old["code"] == new["code"]:
            return []
        return ["results of format 1 do not record all their code"]
    reasons = []
    if old["settings"] != new["settings"]:
        reasons.append("the settings changed")
    if old["data"] != new["data"]:
        reasons.append("the data changed")
    before, after = versions[old["code"]], versions[new["code"]]
    if changed := [name for name in sorted(before | after) if before.get(name) != after.get(name)]:
        reasons.append(f"{listed(changed, _MOST_NAMED)} changed")
    return reasons
