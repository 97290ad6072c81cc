"""What one experiment is asked to run: its datasets, its methods and their trials."""

import difflib
import importlib.util
import itertools
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from data_prep import suites
from data_prep.dataset import (
    DEVELOPMENT,
    EMBEDDING_STEPS,
    RECIPE,
    TRACKS,
    Dataset,
    DatasetSpec,
    track_of,
)
from experiments.harness.config.catalogue import resolve
from experiments.harness.config.method import ALL_ROWS, FORMS, PART, Method
from experiments.harness.config.schema import (
    Config,
    DatasetConfig,
    ExperimentConfig,
    MethodConfig,
    check,
    keys_of,
    parse_names,
    parse_seeds,
)
from experiments.harness.config.trial import Trial
from experiments.harness.errors import UsageError, require_choice
from ksil.preprocessing.steps import STEPS, Step, parse_step

BOTH_SPLITS = "all"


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


def check_steps(steps: list[Step]) -> None:
    for step in steps[steps[:1] == [RECIPE] :]:
        names = [step] if isinstance(step, str) else list(step)
        if len(names) != 1 or RECIPE in names:
            raise UsageError(
                f"Bad step '{step}'. Give one name to a step. `{RECIPE}` comes first, as it takes "
                "the table in its own units, and it has no options."
            )
        require_choice("step", names[0], [*STEPS, RECIPE])
        parse_step(step)


@dataclass(frozen=True)
class DatasetChoice:
    """Chooses by the command line, or else by the experiment's `options`."""

    config: Config
    options: dict[str, Any]
    saved_seeds: dict[str, list[int]] | None = None

    @cached_property
    def entries(self) -> dict[str, Any]:
        """The chosen datasets' entries, by name.

        A suite gives one split, and no dataset that repeats another. One that is named by itself
        is left out only by a `split` that was asked for.
        """
        words = parse_names(self.config["datasets"] or self.options.get("datasets", []))
        entries: dict[str, Any] = {}
        for word in words:
            entries |= dataset_entries(word, self.config["dataset"])
        repeated, asked = suites.repeated(entries), self.asked_split

        def is_chosen(name: str) -> bool:
            split = asked or (BOTH_SPLITS if name in words else DEVELOPMENT)
            is_distinct = name in words or name not in repeated
            return is_distinct and split in (BOTH_SPLITS, suites.split_of(name, entries[name]))

        return {name: entry for name, entry in entries.items() if is_chosen(name)}

    @property
    def asked_split(self) -> str | None:
        return self._setting("split")

    @property
    def has_given_steps(self) -> bool:
        return self._setting("steps") is not None

    def split(self, dataset: str) -> str:
        return suites.split_of(dataset, self.entries.get(dataset, {}))

    def _setting(self, key: str) -> Any:
        """The command's, or else the experiment's."""
        given = self.config.get(key)
        return self.options.get(key) if given is None else given

    def settings(self, dataset: str) -> DatasetConfig:
        """A dataset's checked entry, with the protocol's defaults."""
        entry = self.config["dataset"].get(dataset, {}) | self.entries.get(dataset, {})
        entry = under_protocol(entry, self.config)
        check(entry, keys_of(DatasetConfig), f"dataset {dataset}")
        return {key: self.config["protocol"][key] for key in ("seeds", "temperature")} | entry

    def steps(self, dataset: str, of_protocol: bool = True) -> list[Step]:
        """Those that `steps=` gives, or else the protocol's for the dataset, or else its own."""
        if (steps := self._setting("steps")) is None:
            own = self.config["dataset"].get(dataset, {}) | self.entries.get(dataset, {})
            of_protocol &= self.options.get("protocol_steps", True)
            steps = (self.settings(dataset) if of_protocol else own).get("steps", [])
        check_steps(steps)
        if steps[:1] == [RECIPE] and self.track(dataset) == "embeddings":
            return EMBEDDING_STEPS + steps[1:]
        return steps

    def spec(self, dataset: str) -> DatasetSpec:
        entry = self.settings(dataset)
        limits = filter(None, [self._setting("max_rows"), entry.get("max_rows")])
        steps, max_rows = self.steps(dataset), min(limits, default=None)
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


def missing_package(entry: MethodConfig) -> str | None:
    """The packages that a method `requires` and that are not installed, as pip takes them."""
    packages = parse_names(entry.get("requires"))
    return " ".join(name for name in packages if not importlib.util.find_spec(name)) or None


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
            is_deterministic=entry.get("deterministic", False),
            takes_memory=entry.get("memory", False),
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
        grid = (self.options.get("grids") or {}).get(name)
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


@dataclass(frozen=True)
class Plan:
    """An experiment under a protocol. The hooks `trials` and `build` are given one.

    Parameters
    ----------
    config : dict
        The resolved config of the command.
    experiment : dict
        The experiment's entry: what its YAML file holds, with the command's overrides.
    saved_seeds : dict, optional
        Seeds by dataset, which stand in for the datasets' own.
    """

    config: Config
    experiment: ExperimentConfig
    saved_seeds: dict[str, list[int]] | None = None

    @property
    def name(self) -> str:
        """The experiment's name, which is that of its folder of results."""
        return self.experiment["name"]

    @property
    def title(self) -> str:
        """The experiment's title, or else its name."""
        return str(self.experiment.get("title", self.name))

    @property
    def protocol(self) -> str:
        """The protocol's name."""
        return self.config["protocol"]["name"]

    @property
    def options(self) -> dict[str, Any]:
        """The experiment's keys, its own among them, with their values under this protocol."""
        return under_protocol(self.experiment, self.config)

    @cached_property
    def dataset_choice(self) -> DatasetChoice:
        return DatasetChoice(self.config, self.options, self.saved_seeds)

    @cached_property
    def method_choice(self) -> MethodChoice:
        return MethodChoice(self.config, self.options, self.dataset_choice)

    @property
    def datasets(self) -> list[str]:
        """The names of the datasets, with each suite spelt out."""
        return list(self.dataset_choice.entries)

    @property
    def split(self) -> str:
        """The split that the datasets are in: "development", "test", or "all" for both."""
        splits = set(map(self.dataset_choice.split, self.datasets)) or {DEVELOPMENT}
        return splits.pop() if len(splits) == 1 else BOTH_SPLITS

    @property
    def methods(self) -> list[str]:
        """The names of the methods."""
        return self.method_choice.names

    def dataset_spec(self, dataset: str) -> DatasetSpec:
        """The source and steps of the dataset of this name.

        Parameters
        ----------
        dataset : str
            One of `datasets`.
        """
        return self.dataset_choice.spec(dataset)

    def seeds(self, dataset: str) -> list[int]:
        """The seeds that are run on the dataset of this name.

        Parameters
        ----------
        dataset : str
            One of `datasets`.
        """
        return self.dataset_choice.seeds(dataset)

    def method(self, name: str, dataset: str) -> Method:
        """The method of this name, with its parameters on that dataset.

        Parameters
        ----------
        name : str
            One of `methods`, or any other method of the config.
        dataset : str
            One of `datasets`.
        """
        return self.method_choice.method(name, dataset)

    def grid(self) -> Iterator[Trial]:
        """A trial for every dataset, method, setting of the method's `grid`, and seed."""
        names = self.methods
        for dataset in self.datasets:
            spec = self.dataset_spec(dataset)
            seeds = self.seeds(dataset)
            for name in names:
                for method in self.method_choice.variants(name, dataset):
                    yield from (Trial(spec, method, seed) for seed in seeds)
                for method in self.method_choice.tunings(name, dataset):
                    fewer = seeds[: self.options.get("grid_seeds")]
                    yield from (Trial(spec, method, seed) for seed in fewer)

    def is_suited(self, trial: Trial, dataset: Dataset) -> bool:
        """Whether a trial is to run, by what is known only once its data is loaded.

        Parameters
        ----------
        trial : Trial
            One of the experiment's trials.
        dataset : Dataset
            Its prepared data.
        """
        tracks = self.config["method"].get(trial.method.name, {}).get("runs_on")
        name = trial.dataset_spec.name
        if tracks and self.dataset_choice.track(name, dataset.has_categories) not in tracks:
            return False
        if trial.method.variant.get(PART) == ALL_ROWS:
            return len(dataset.X) > (self.dataset_spec(name).max_rows or len(dataset.X))
        return True

    def folder(self, root: Path | None = None) -> Path:
        """The folder of the experiment's results, under `root` or else under `results_dir`.

        Parameters
        ----------
        root : Path, optional
            Another run's `results_dir`.
        """
        root = root or Path(str(self.config["results_dir"])).expanduser()
        return root / self.protocol / self.name

    def sibling(self, experiment: str) -> "Plan":
        """Another experiment, under the same command line.

        Parameters
        ----------
        experiment : str
            Its name, as `experiment=` takes it.
        """
        options = self.config["catalogue"]["experiment"]
        require_choice("experiment", experiment, options)
        return Plan(self.config, options[experiment])

    def under(self, protocol: str) -> "Plan":
        """This experiment under another protocol.

        Parameters
        ----------
        protocol : str
            Its name, as `protocol=` takes it.
        """
        unresolved = self.config["unresolved"]
        resolved = resolve(unresolved | {"protocol": unresolved["catalogue"]["protocol"][protocol]})
        return self.with_config(protocol=resolved["protocol"], method=resolved["method"])

    def with_config(self, **settings: Any) -> "Plan":
        """This experiment with other top-level settings, such as `seeds`.

        Parameters
        ----------
        **settings
            Keys of the config. Each value replaces the old one whole.
        """
        return replace(self, config=cast(Config, self.config | settings))
