"""Turns the config into what one experiment is asked to run."""

import importlib
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from omegaconf import OmegaConf

from data_prep.prepare import Recipe
from data_prep.steps import parse_step
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.methods import Method
from experiments.harness.seeds import parse_seeds
from experiments.harness.trial import Trial

Config = dict[str, Any]
_DATASET_KEYS = ("source", "encoder", "steps", "seeds", "temperature", "protocols")
_INTERNAL_KEYS = ("catalogue", "unresolved")
_METHOD_KEYS = ("label", "color", "estimator", "start", "params")


def resolve(unresolved: Config) -> Config:
    """Fill in the interpolations. The original is kept, for `Plan.under`."""
    resolved: Any = OmegaConf.to_container(OmegaConf.create(unresolved), resolve=True)
    return resolved | {"unresolved": unresolved}


def check_settings(config: Config) -> None:
    require_choice("action", config["action"], ("run", "plot"))
    if type(config["n_jobs"]) is not int or config["n_jobs"] == 0:
        raise UsageError(f"Bad n_jobs '{config['n_jobs']}'. Give a count, or -1 for all cores.")
    if type(config["threads"]) is not int or config["threads"] < 1:
        raise UsageError(f"Bad threads '{config['threads']}'. Give a count of 1 or more.")
    if config["results_dir"] in (None, ""):
        raise UsageError("results_dir is empty. Give a folder.")
    if config["seeds"] is not None:
        parse_seeds(config["seeds"])
    for group in ("dataset", "method"):
        if config[f"{group}s"] is not None:
            _names(config, group, config[f"{group}s"])


def _names(config: Config, group: str, value: Any) -> list[str]:
    names = [str(name) for name in value] if isinstance(value, list) else str(value).split(",")
    for name in names or [""]:
        require_choice(group, name, config[group])
    return list(dict.fromkeys(names))


@dataclass(frozen=True)
class Plan:
    """An experiment under a protocol. `saved_seeds` stands in for each dataset's own seeds."""

    config: Config
    experiment: Config
    saved_seeds: dict[str, list[int]] | None = None

    @property
    def name(self) -> str:
        return self.experiment["name"]

    @property
    def title(self) -> str:
        return self.experiment.get("title", self.name)

    @property
    def protocol(self) -> str:
        return self.config["protocol"]["name"]

    @property
    def options(self) -> Config:
        return self._under_protocol(self.experiment)

    @property
    def study(self) -> ModuleType:
        module = self.experiment.get("module", f"experiments.studies.{self.name}")
        try:
            return importlib.import_module(module)
        except ModuleNotFoundError as error:
            raise UsageError(f"Experiment {self.name}: {error}. Set its `module`.") from error

    @property
    def datasets(self) -> list[str]:
        return _names(self.config, "dataset", self.config["datasets"] or self.options["datasets"])

    @property
    def methods(self) -> list[str]:
        return _names(self.config, "method", self.config["methods"] or self.options["methods"])

    @property
    def command(self) -> str:
        """The command line that computes this plan's results."""
        words = [f"experiment={self.name}", f"protocol={self.protocol}"]
        for key in ("datasets", "methods", "seeds", "results_dir"):
            value = self.config[key]
            if value is not None:
                text = f"[{','.join(map(str, value))}]" if isinstance(value, list) else value
                words.append(f"{key}={text}")
        return shlex.join(["python", "run.py", *words])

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
        shaped = {key: resolved[key] for key in ("protocol", "method")}
        return Plan(self.config | shaped, self.experiment)

    def with_config(self, **settings: Any) -> "Plan":
        return replace(self, config=self.config | settings)

    def dataset_config(self, dataset: str) -> Config:
        entry = self._under_protocol(self.config["dataset"][dataset])
        for key in entry:
            require_choice(f"key of dataset {dataset}", key, _DATASET_KEYS)
        if not isinstance(entry.get("source"), dict):
            raise UsageError(f"Dataset {dataset} needs a `source` with a `kind`.")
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
        entry = self.config["method"][name]
        for key in entry:
            require_choice(f"key of method {name}", key, _METHOD_KEYS)
        if "estimator" not in entry:
            raise UsageError(f"Method {name} needs an `estimator`, such as sklearn.cluster.Birch.")
        params = (entry.get("params") or {}) | self.options.get("params", {}).get(name, {})
        if params.get("temperature") == "per_dataset":
            params["temperature"] = self._temperature(dataset)
        start = entry.get("start", "own")
        if start == "random_rows":
            start = self.options.get("start", start)
        return Method(name, entry["estimator"], params, start)

    def grid(self) -> Iterator[Trial]:
        """Every dataset × method × seed."""
        for dataset in self.datasets:
            recipe, seeds = self.recipe(dataset), self.seeds(dataset)
            for name in self.methods:
                method = self.method(name, dataset)
                yield from (Trial(recipe, method, seed) for seed in seeds)

    def trials(self) -> list[Trial]:
        return list(getattr(self.study, "trials", Plan.grid)(self))

    def resolved(self) -> Config:
        """The config, without the options that this experiment does not use."""
        return {key: value for key, value in self.config.items() if key not in _INTERNAL_KEYS} | {
            "experiment": self.experiment,
            "dataset": {name: self.config["dataset"][name] for name in self.datasets},
            "method": {name: self.config["method"][name] for name in self.methods},
        }

    def _temperature(self, dataset: str) -> Any:
        default = self.options.get("temperature", self.dataset_config(dataset)["temperature"])
        return self.options.get("temperatures", {}).get(dataset, default)

    def _under_protocol(self, entry: Config) -> Config:
        return entry | entry.get("protocols", {}).get(self.protocol, {})
