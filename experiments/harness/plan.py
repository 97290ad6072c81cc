"""Turns the config into what one experiment is asked to run."""

import shlex
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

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
    if config["datasets"] is not None:
        _names("dataset", config["datasets"], config["dataset"])
    if config["methods"] is not None:
        _names("method", config["methods"], config["method"])


def _names(group: str, value: Any, choices: Iterable[str]) -> list[str]:
    names = [str(name) for name in value] if isinstance(value, list) else str(value).split(",")
    for name in names or [""]:
        require_choice(group, name, choices)
    return list(dict.fromkeys(names))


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
        words = self.config.get("launch", {}).get("overrides", [])
        return [
            word for word in words if is_named or not word.lstrip("+~").startswith("experiment.")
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
        chosen = self.config["datasets"] or self.options.get("datasets", [])
        return _names("dataset", chosen, self.config["dataset"])

    @property
    def methods(self) -> list[str]:
        chosen = self.config["methods"] or self.options.get("methods", [])
        return _names("method", chosen, self.config["method"])

    @property
    def command(self) -> str:
        """The command line that computes this plan's results."""
        words = [f"experiment={self.name}", f"protocol={self.protocol}"]
        for key in ("datasets", "methods", "seeds", "results_dir"):
            if (value := self.config.get(key)) is not None:
                text = f"[{','.join(map(str, value))}]" if isinstance(value, list) else value
                words.append(f"{key}={text}")
        program = ["python", sys.argv[0]] if sys.argv[0].endswith("run.py") else ["ksil-bench"]
        return shlex.join([*program, *words])

    def check(self) -> None:
        keys, owner = (
            keys_of(schema.ExperimentConfig),
            f"experiment {self.experiment.get('name', '')}",
        )
        check(self.experiment, keys, owner, is_open=True)
        own = {} if "experiments" in self.experiment else self.study.OPTIONS
        is_open = own is None and "folder" in self.experiment
        check(self.options, keys | (own or {}), owner, is_open)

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
        entry = self._under_protocol(self.config["dataset"][dataset])
        check(entry, keys_of(schema.DatasetConfig), f"dataset {dataset}")
        return {key: self.config["protocol"][key] for key in ("seeds", "temperature")} | entry

    def recipe(self, dataset: str) -> Recipe:
        entry = self.dataset_config(dataset)
        for step in entry.get("steps", []):
            parse_step(step)
        return Recipe(dataset, entry["source"], entry.get("steps", []), entry.get("encoder"))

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

    def grid(self) -> Iterator[Trial]:
        """Every dataset × method × seed."""
        for dataset in self.datasets:
            recipe, seeds = self.recipe(dataset), self.seeds(dataset)
            for name in self.methods:
                method = self.method(name, dataset)
                yield from (Trial(recipe, method, seed) for seed in seeds)

    def trials(self) -> list[Trial]:
        return list(self.study.trials(self))

    def resolved(self) -> dict[str, Any]:
        """The config, without the options that this experiment does not use."""
        return {key: value for key, value in self.config.items() if key not in _INTERNAL_KEYS} | {
            "experiment": self.experiment,
            "datasets": self.datasets,
            "methods": self.methods,
            "dataset": {name: self.config["dataset"][name] for name in self.datasets},
            "method": {name: self.config["method"][name] for name in self.methods},
        }

    def _temperature(self, dataset: str) -> Any:
        default = self.options.get("temperature", self.dataset_config(dataset)["temperature"])
        return self.options.get("temperatures", {}).get(dataset, default)

    def _under_protocol(self, entry: Any) -> Any:
        return entry | entry.get("protocols", {}).get(self.protocol, {})
