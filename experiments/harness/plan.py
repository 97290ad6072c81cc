"""Turns the config into what one experiment is asked to run."""

import difflib
import importlib.util
import itertools
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from data_prep import suites
from data_prep.prepare import Recipe
from experiments.harness import config as schema
from experiments.harness.catalogue import resolve as resolve
from experiments.harness.config import Config, check, keys_of
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.methods import Method
from experiments.harness.seeds import parse_seeds
from experiments.harness.study import Study, load_study
from experiments.harness.trial import Trial
from ksil.preprocessing.steps import parse_step

_INTERNAL_KEYS = ("catalogue", "unresolved", "launch")


def check_settings(config: Config) -> None:
    check(config, keys_of(Config), "the settings", is_open=True)  # Hydra refuses unknown keys.
    if config["n_jobs"] == 0:
        raise UsageError("Bad n_jobs '0'. Give a count, or -1 for all cores.")
    if config["seeds"] is not None:
        parse_seeds(config["seeds"])
    require_choice("objective", config["objective"], [*config["metric"], "seconds"])
    if config["action"] == "run":  # Saved results may have names that this config lacks.
        for name in words(config["datasets"]):
            _members(name, config["dataset"])
        for name in words(config["methods"]):
            require_choice("method", name, config["method"])


def words(value: Any) -> list[str]:
    """A setting's list of names, given as a list or with commas."""
    if value is None:
        return []
    names = [str(name) for name in value] if isinstance(value, list) else str(value).split(",")
    return list(dict.fromkeys(names or [""]))


def _members(word: str, listed: dict[str, Any]) -> dict[str, Any]:
    """The entries of a dataset, of a suite's members, or of the tables at a path."""
    if "source" in listed.get(word, {}):
        return {word: listed[word]}
    if found := word and suites.members(word):
        return {name: entry | listed.get(name, {}) for name, entry in found.items()}
    if word in listed:
        return {word: listed[word]}
    alike = difflib.get_close_matches(word, suites.catalogue()) if "/" in word else []
    raise UsageError(
        f"Unknown dataset '{word}'. Choose from: {', '.join(alike or sorted(listed))}; or give a "
        "suite such as sipu/*, or the path of a table or a folder. action=list shows them all."
    )


@dataclass(frozen=True)
class Plan:
    """An experiment under a protocol. `saved_seeds` stands in for each dataset's own seeds."""

    config: Config
    experiment: schema.ExperimentConfig
    saved_seeds: dict[str, list[int]] | None = None

    @property
    def name(self) -> str:
        return self.experiment["name"]

    @property
    def title(self) -> str:
        return str(self.experiment.get("title", self.name))

    @property
    def protocol(self) -> str:
        return self.config["protocol"]["name"]

    @property
    def options(self) -> dict[str, Any]:
        return self._under_protocol(self.experiment)

    @property
    def overrides(self) -> list[str]:
        """The command line's. Those of `experiment.` concern only the experiment that it names."""
        is_named = self.name == self.config["experiment"].get("name")
        given = self.config.get("launch", {}).get("overrides", [])
        return [
            word for word in given if is_named or not word.lstrip("+~").startswith("experiment.")
        ]

    @property
    def module(self) -> tuple[str, str | None]:
        """The study's import path, and the folder in which it is looked for first."""
        default = f"experiments.studies.{self.name}"
        return self.experiment.get("module", default), self.experiment.get("folder")

    @property
    def study(self) -> Study:
        return load_study(*self.module)

    @property
    def datasets(self) -> list[str]:
        return list(self._dataset_entries)

    @cached_property
    def _dataset_entries(self) -> dict[str, Any]:
        chosen = words(self.config["datasets"] or self.options.get("datasets", []))
        return {n: e for word in chosen for n, e in _members(word, self.config["dataset"]).items()}

    @property
    def methods(self) -> list[str]:
        """An experiment's own list leaves out those whose package is not installed."""
        listed = self.config["method"]
        names = words(self.config["methods"] or self.options.get("methods", []))
        for name in names:
            require_choice("method", name, listed)
        if self.config["methods"]:
            return names
        names += [
            name for name in listed if "folder" in listed[name] and self.options.get("own_methods")
        ]
        return [name for name in dict.fromkeys(names) if not self.lacks(name)]

    def lacks(self, method: str) -> str | None:
        """The package that this method `requires`, if it is not installed."""
        package = self.config["method"][method].get("requires")
        return package if package and not importlib.util.find_spec(package) else None

    @property
    def command(self) -> str:
        """The command line that computes this plan's results."""
        parts = [f"experiment={self.name}", f"protocol={self.protocol}"]
        for key in ("datasets", "methods", "seeds", "max_rows", "results_dir"):
            if (value := self.config.get(key)) is not None:
                text = f"[{','.join(map(str, value))}]" if isinstance(value, list) else value
                parts.append(f"{key}={text}")
        program = ["python", sys.argv[0]] if sys.argv[0].endswith("run.py") else ["ksil-bench"]
        return shlex.join([*program, *parts])

    def check(self) -> None:
        keys, owner = (
            keys_of(schema.ExperimentConfig),
            f"experiment {self.experiment.get('name', '')}",
        )
        check(self.experiment, keys, owner, is_open=True)
        own = {} if "experiments" in self.experiment else self.study.OPTIONS
        is_open = own is None and "folder" in self.experiment
        check(self.options, keys | (own or {}), owner, is_open)
        for key, kind in (own or {}).items() if self.config["action"] == "run" else ():
            if kind is schema.MethodName and (name := self.options.get(key)) is not None:
                is_given = any(
                    word.lstrip("+").startswith(f"experiment.{key}=") for word in self.overrides
                )
                require_choice(
                    f"{key} method", name, self.methods if is_given else self.config["method"]
                )

    def folder(self, root: Path | None = None) -> Path:
        root = root or Path(str(self.config["results_dir"])).expanduser()
        return root / self.protocol / self.name

    def sibling(self, experiment: str) -> "Plan":
        """Another experiment, under the same command line."""
        options = self.config["catalogue"]["experiment"]
        require_choice("experiment", experiment, options)
        return Plan(self.config, options[experiment])

    def under(self, protocol: str) -> "Plan":
        """This experiment under another protocol."""
        unresolved = self.config["unresolved"]
        changed = unresolved | {"protocol": unresolved["catalogue"]["protocol"][protocol]}
        resolved = resolve(changed)
        return self.with_config(protocol=resolved["protocol"], method=resolved["method"])

    def with_config(self, **settings: Any) -> "Plan":
        return replace(self, config=cast(Config, self.config | settings))

    def dataset_config(self, dataset: str) -> schema.DatasetConfig:
        entry = self._under_protocol(
            self.config["dataset"].get(dataset, {}) | self._dataset_entries.get(dataset, {})
        )
        check(entry, keys_of(schema.DatasetConfig), f"dataset {dataset}")
        return {key: self.config["protocol"][key] for key in ("seeds", "temperature")} | entry

    def recipe(self, dataset: str) -> Recipe:
        entry = self.dataset_config(dataset)
        for step in entry.get("steps", []):
            parse_step(step)
        max_rows = self.config["max_rows"] or self.options.get("max_rows")
        return Recipe(
            dataset, entry["source"], entry.get("steps", []), entry.get("encoder"), max_rows
        )

    def seeds(self, dataset: str) -> list[int]:
        if self.config["seeds"] is not None:
            return parse_seeds(self.config["seeds"])
        if self.saved_seeds and dataset in self.saved_seeds:
            return self.saved_seeds[dataset]
        return parse_seeds(self.options.get("seeds", self.dataset_config(dataset)["seeds"]))

    def method(self, name: str, dataset: str) -> Method:
        entry: schema.MethodConfig = self.config["method"][name]
        check(entry, keys_of(schema.MethodConfig), f"method {name}")
        params = (entry.get("params") or {}) | self.options.get("params", {}).get(name, {})
        if params.get("temperature") == "per_dataset":
            params["temperature"] = self._temperature(dataset)
        start = entry.get("start", "own")
        if start == "random_rows":
            start = self.options.get("start", start)
        return Method(name, entry["estimator"], params, start, entry.get("folder"))

    def variants(self, name: str, dataset: str) -> list[Method]:
        """The method at each setting of its `grid`. A value under `params` joins the grid."""
        method, grid = self.method(name, dataset), self.config["method"][name].get("grid") or {}
        if package := self.lacks(name):
            raise UsageError(f"The method {name} needs a package: run pip install {package}.")
        levels = [
            [method.params[key], *values]
            if method.params.get(key, values[0]) not in values
            else values
            for key, values in grid.items()
        ]
        settings = (dict(zip(grid, values, strict=True)) for values in itertools.product(*levels))
        return [replace(method.with_params(**setting), variant=setting) for setting in settings]

    def grid(self) -> Iterator[Trial]:
        """Every dataset × method × seed."""
        methods = self.methods
        for dataset in self.datasets:
            recipe, seeds = self.recipe(dataset), self.seeds(dataset)
            for method in (method for name in methods for method in self.variants(name, dataset)):
                yield from (Trial(recipe, method, seed) for seed in seeds)

    def trials(self) -> list[Trial]:
        return list(self.study.trials(self))

    def resolved(self) -> dict[str, Any]:
        """The config, without the options that this experiment does not use."""
        return {key: value for key, value in self.config.items() if key not in _INTERNAL_KEYS} | {
            "experiment": self.experiment,
            "datasets": self.datasets,
            "methods": self.methods,
            "dataset": self._dataset_entries,
            "method": {name: self.config["method"][name] for name in self.methods},
        }

    def _temperature(self, dataset: str) -> Any:
        default = self.options.get("temperature", self.dataset_config(dataset)["temperature"])
        return self.options.get("temperatures", {}).get(dataset, default)

    def _under_protocol(self, entry: Any) -> Any:
        return entry | entry.get("protocols", {}).get(self.protocol, {})
