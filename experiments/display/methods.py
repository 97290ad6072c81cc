"""How the drawn methods stand to one another, as settings or ablations, and their names' marks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from data_prep import suites
from data_prep.dataset import TEST
from experiments.display.tracks import drawn_dataset, only
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.method import PART
from experiments.harness.config.schema import TAKES_K, parse_names
from experiments.harness.results import Results

ABLATION = "ablation"  # The key of a variant that leaves out a part of its method.
DEVELOPED, SERVED, UNTOLD = "†", "‡", "°"


def setting_of(results: Results, name: str) -> dict[str, Any]:
    return results.selection.variants[name][1]


def families(results: Results) -> dict[str, list[str]]:
    """Each method's settings, as methods. The first is its default, or the nearest to that.

    In a sweep over `steps=`, a method under each preparation is a family of its own.
    """
    found = defaultdict(list)
    variants = results.selection.variants
    for name in results.plan.methods:
        if name in variants and not {ABLATION, PART} & setting_of(results, name).keys():
            found[variants[name][0], _swept_steps(results, name)].append(name)
    for (method, steps), names in found.items():
        if len(names) > 1:
            plain = (name for name in names if len(setting_of(results, name)) == bool(steps))
            default = next(plain, None) or _nearest_to_default(results, method, names)
            names.insert(0, names.pop(names.index(default)))
    return {names[0] if steps else method: names for (method, steps), names in found.items()}


def _swept_steps(results: Results, name: str) -> str | None:
    """A method's own parameter may have that name too."""
    is_given = any(request["config"].get("steps") for request, _ in results.selection.chosen)
    return setting_of(results, name).get("steps") if is_given else None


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


def takes_k(results: Results, name: str) -> bool:
    """By the method's config, or for a user's by what the run found in its signature."""
    method = results.selection.variants.get(name, (name,))[0]
    found = results.store.manifest()["defaults"].get(f"{method}.{TAKES_K}") != "False"
    return results.plan.config["method"][method].get(TAKES_K, found)


def references_of(runs: pd.DataFrame) -> pd.Series:
    """The versions behind each row that the shipped reference served, and "" for a local one."""
    if "reference" not in runs:
        return pd.Series("", runs.index, dtype=object)
    return runs["reference"].astype(object).where(runs["reference"].notna(), "")


@dataclass(frozen=True)
class MethodMarks:
    """By method: how many of the datasets it was developed on, and the reference's versions.

    `untold` has those that find their own k, in a table where the others are told it.
    """

    results: Results
    n_datasets: int
    developed: dict[str, int]
    served: dict[str, list[str]]
    untold: list[str]

    @classmethod
    def of(cls, results: Results, datasets: Sequence[str], methods: Sequence[str]) -> "MethodMarks":
        names = [drawn_dataset(results, name).name for name in datasets]
        held_out = {name for name in names if results.plan.dataset_choice.split(name) == TEST}
        counts = {
            method: _count_matches(names, parse_names(patterns), held_out)
            for method in methods
            if (patterns := results.plan.config["method"][method].get("developed_on"))
        }
        runs = results.runs.assign(reference=references_of(results.runs))
        runs = runs[runs["dataset"].isin(datasets) & runs["method"].isin(methods)]
        served = runs[runs["reference"] != ""].groupby("method", sort=False)["reference"]
        with_k = set(runs.dropna(subset="k")["method"]) if "k" in runs else set()
        return cls(
            results,
            len(names),
            {method: count for method, count in counts.items() if count},
            {method: sorted(set(versions)) for method, versions in served},
            [m for m in methods if m in with_k and not takes_k(results, m)],
        )

    def label(self, method: str) -> str:
        marks = DEVELOPED * (method in self.developed) + SERVED * (method in self.served)
        marks = UNTOLD * (method in self.untold) + marks
        return f"{self.results.label(method)} {marks}".strip()

    @property
    def note(self) -> str:
        """What the marks that are in use mean."""
        sentences = [f"{UNTOLD} Not told k."] if self.untold else []
        if self.developed:
            which = ", ".join(
                f"{self.results.label(method)} on {count} of {self.n_datasets}"
                for method, count in self.developed.items()
            )
            sentences.append(
                f"{DEVELOPED} Developed on these datasets, which may flatter it: {which}."
            )
        if self.served:
            made_with = (text for versions in self.served.values() for text in versions)
            # Most packages are behind every method, and are named once.
            versions = dict.fromkeys(part for text in made_with for part in text.split(", "))
            sentences.append(
                f"{SERVED} Scores from the shipped reference, not fitted or timed here. They were "
                f"made with {', '.join(versions)}."
            )
        return " ".join(sentences)


def _count_matches(names: list[str], patterns: list[str], held_out: set[str]) -> int:
    """As in `datasets=`, a pattern does not take in the test split."""
    members = {name for pattern in patterns for name in suites.members(pattern)}

    def matches(name: str) -> bool:
        return name in members or any(
            fnmatchcase(name, p) or name.startswith(f"{p}/") for p in patterns
        )

    return sum(name in patterns or (name not in held_out and matches(name)) for name in names)
