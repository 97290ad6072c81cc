"""The methods that an experiment runs, each with its parameters on a dataset."""

import importlib.util
import itertools
import shlex
from dataclasses import dataclass, replace
from typing import Any

from data_prep.tracks import TRACKS
from experiments.harness.config.dataset_choice import DatasetChoice
from experiments.harness.config.method import FORMS, Method
from experiments.harness.config.names import parse_names
from experiments.harness.config.schema import Config, MethodConfig, check, keys_of
from experiments.harness.errors import UsageError, require_choice


def missing_package(entry: MethodConfig) -> str | None:
    """The package that a method `requires`, if it is not installed."""
    package = entry.get("requires")
    return package if package and not importlib.util.find_spec(package) else None


def needs_package(method: str, package: str) -> UsageError:
    return UsageError(f"The method {method} needs a package: run pip install {package}.")


def _code_of(name: str, entry: Any) -> tuple[str, str]:
    """A method's form, and its import path or command line."""
    forms = [form for form in FORMS if form in entry]
    if len(forms) != 1:
        raise UsageError(
            f"The method {name} needs just one of `estimator`, `function` and `command`."
        )
    code = entry[forms[0]]
    return forms[0], code if isinstance(code, str) else shlex.join(map(str, code))


@dataclass(frozen=True)
class MethodChoice:
    """Chooses by the command line, or else by the experiment's `options`."""

    config: Config
    options: dict[str, Any]
    datasets: DatasetChoice

    @property
    def is_reusing(self) -> bool:
        """Whether the shipped scores may stand in for trials, even where a package is missing."""
        is_allowed = self.config.get("reuse", True) and not self.config["rerun"]
        return bool(self.options.get("reuse") and is_allowed)

    @property
    def names(self) -> list[str]:
        """The chosen methods. An experiment's own list leaves out those that lack a package."""
        listed = self.config["method"]
        names = parse_names(self.config["methods"] or self.options.get("methods", []))
        for name in names:
            require_choice("method", name, listed)
        if self.config["methods"]:
            return names
        return [name for name in dict.fromkeys(names + self.joining) if not self._lacks(name)]

    @property
    def joining(self) -> list[str]:
        """The user's own methods, if the experiment adds them to its list."""
        listed = self.config["method"] if self.options.get("own_methods") else {}
        return [name for name in listed if "folder" in listed[name]]

    def method(self, name: str, dataset: str) -> Method:
        entry: MethodConfig = self.config["method"][name]
        check(entry, keys_of(MethodConfig), f"method {name}")
        params = entry.get("params") or {}
        for track, further in entry.get("tracks", {}).items():
            require_choice(f"track of method {name}", track, TRACKS)
            params = params | further if track == self.datasets.track(dataset) else params
        params = params | self.options.get("params", {}).get(name, {})
        if params.get("temperature") == "per_dataset":
            params["temperature"] = self.datasets.temperature(dataset)
        start = entry.get("start", "own")
        if start == "random_rows":
            start = self.options.get("start", start)
        form, code = _code_of(name, entry)
        return Method(
            name,
            code,
            params,
            start,
            entry.get("folder"),
            form=form,
            argument_names={str(role): own for role, own in entry.get("arguments", {}).items()},
            input=entry.get("input", "matrix"),
        )

    def variants(self, name: str, dataset: str) -> list[Method]:
        """The method at each setting of its `grid`, and then its ablations.

        A value under `params` joins the grid.
        """
        method = self.method(name, dataset)
        entry = self.config["method"][name]
        if package := self._lacks(name):
            raise needs_package(name, package)
        levels = {}
        for key, values in (entry.get("grid") or {}).items():
            own = method.params.get(key, values[0])
            levels[key] = values if own in values else [own, *values]
        return [_at(method, setting) for setting in _settings(levels)] + [
            replace(method.with_params(**params), variant={"ablation": ablation})
            for ablation, params in (entry.get("ablations") or {}).items()
        ]

    def tunings(self, name: str, dataset: str) -> list[Method]:
        """The further settings that the experiment's `grids` give to a method of its own list."""
        grid = self.options.get("grids", {}).get(name)
        if not grid or self.config["methods"] or self.config["method"][name].get("grid"):
            return []
        method = self.method(name, dataset)
        return [_at(method, setting) for setting in _settings(grid)]

    def _lacks(self, name: str) -> str | None:
        entry = self.config["method"][name]
        return None if self.is_reusing and "folder" not in entry else missing_package(entry)


def _settings(grid: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _at(method: Method, setting: dict[str, Any]) -> Method:
    return replace(method.with_params(**setting), variant=setting)
