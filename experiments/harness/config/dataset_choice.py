"""The datasets that an experiment runs on, each with its spec and its seeds."""

import difflib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from data_prep import suites
from data_prep.dataset import DatasetSpec
from data_prep.tracks import track_of
from experiments.harness.config.names import parse_names
from experiments.harness.config.schema import Config, DatasetConfig, check, keys_of
from experiments.harness.config.seeds import parse_seeds
from experiments.harness.errors import UsageError
from ksil.preprocessing.steps import parse_step


def under_protocol(entry: Any, config: Config) -> Any:
    """A dataset's or an experiment's entry, with what it says for the config's protocol."""
    return entry | entry.get("protocols", {}).get(config["protocol"]["name"], {})


def dataset_entries(word: str, listed: dict[str, Any]) -> dict[str, Any]:
    """The entries of a dataset, of a suite's members, or of the tables at a path."""
    if "source" in listed.get(word, {}):
        return {word: listed[word]}
    if found := word and suites.members(word):
        return {name: entry | listed.get(name, {}) for name, entry in found.items()}
    if word in listed:
        return {word: listed[word]}
    alike = difflib.get_close_matches(word, suites.all_members()) if "/" in word else []
    raise UsageError(
        f"Unknown dataset '{word}'. Choose from: {', '.join(alike or sorted(listed))}; or give a "
        "suite such as sipu/*, or the path of a table or a folder. action=list shows them all."
    )


@dataclass(frozen=True)
class DatasetChoice:
    """Chooses by the command line, or else by the experiment's `options`."""

    config: Config
    options: dict[str, Any]
    saved_seeds: dict[str, list[int]] | None = None

    @cached_property
    def entries(self) -> dict[str, Any]:
        """The chosen datasets' entries, by name."""
        entries: dict[str, Any] = {}
        for word in parse_names(self.config["datasets"] or self.options.get("datasets", [])):
            entries |= dataset_entries(word, self.config["dataset"])
        return entries

    def settings(self, dataset: str) -> DatasetConfig:
        """A dataset's checked entry, with the protocol's defaults."""
        entry = self.config["dataset"].get(dataset, {}) | self.entries.get(dataset, {})
        entry = under_protocol(entry, self.config)
        check(entry, keys_of(DatasetConfig), f"dataset {dataset}")
        return {key: self.config["protocol"][key] for key in ("seeds", "temperature")} | entry

    def spec(self, dataset: str) -> DatasetSpec:
        entry = self.settings(dataset)
        steps = entry.get("steps", [])
        for step in steps:
            parse_step(step)
        max_rows = self.config["max_rows"] or self.options.get("max_rows")
        return DatasetSpec(dataset, entry["source"], steps, entry.get("encoder"), max_rows)

    def track(self, dataset: str, has_categories: bool = False) -> str:
        return track_of(self.settings(dataset), has_categories)

    def seeds(self, dataset: str) -> list[int]:
        if self.config["seeds"] is not None:
            return parse_seeds(self.config["seeds"])
        if self.saved_seeds and dataset in self.saved_seeds:
            return self.saved_seeds[dataset]
        return parse_seeds(self.options.get("seeds", self.settings(dataset)["seeds"]))

    def temperature(self, dataset: str) -> Any:
        """The τ0 of a method whose `temperature` is per_dataset."""
        default = self.options.get("temperature", self.settings(dataset)["temperature"])
        return self.options.get("temperatures", {}).get(dataset, default)
