"""Which of the drawn methods are settings of one method, and which are its ablations."""

from collections import defaultdict
from typing import Any

from experiments.display.subsets import only
from experiments.harness.config.catalogue import default_config
from experiments.harness.query.results import Results

ABLATION = "ablation"  # The key of a variant that leaves out a part of its method.


def setting_of(results: Results, name: str) -> dict[str, Any]:
    return results.selection.variants[name][1]


def families(results: Results) -> dict[str, list[str]]:
    """Each method's settings, as methods. The first is its default, or the nearest to that."""
    found = defaultdict(list)
    variants = results.selection.variants
    for name in results.plan.methods:
        if name in variants and ABLATION not in setting_of(results, name):
            found[variants[name][0]].append(name)
    for method, names in found.items():
        if len(names) > 1:
            default = method if method in names else _nearest_to_default(results, method, names)
            names.insert(0, names.pop(names.index(default)))
    return dict(found)


def entrants(results: Results) -> dict[str, str]:
    """Each method at its default setting."""
    return {method: names[0] for method, names in families(results).items()}


def ablations(results: Results) -> dict[str, str]:
    """Each ablation, with the whole method to which it is compared."""
    variants = results.selection.variants
    names = [name for name in results.plan.methods if name in variants]
    parts = [name for name in names if ABLATION in setting_of(results, name)]
    defaults = entrants(results) if parts else {}
    found = {}
    for part in parts:
        method, setting = variants[part]
        rest = {key: value for key, value in setting.items() if key != ABLATION}
        twins = (name for name in names if variants[name] == (method, rest))  # In a sweep.
        if whole := next(twins, defaults.get(method)):
            found[part] = whole
    return found


def without_ablations(results: Results) -> Results:
    variants = results.selection.variants
    parts = [name for name in variants if ABLATION in setting_of(results, name)]
    return only(results, "method", set(results.plan.methods) - set(parts)) if parts else results


def default_values(results: Results, method: str, recorded: dict[str, str]) -> dict[str, str]:
    """A method's values under `params`, or else its code's own, as the manifest has `recorded`."""
    entry = results.plan.config["method"][method]
    # In a sweep the saved `params` are those of its last job.
    if not entry.get("grid") and method not in results.selection.variants:
        entry = default_config()["method"].get(method, {})
    prefix = f"{method}."
    own = {key.removeprefix(prefix): v for key, v in recorded.items() if key.startswith(prefix)}
    return own | {key: str(value) for key, value in (entry.get("params") or {}).items()}


def departures(setting: dict[str, Any], defaults: dict[str, str]) -> int:
    return sum(str(value) != defaults.get(key, "None") for key, value in setting.items())


def _nearest_to_default(results: Results, method: str, names: list[str]) -> str:
    defaults = default_values(results, method, results.store.manifest()["defaults"])
    return min(names, key=lambda name: departures(setting_of(results, name), defaults))
