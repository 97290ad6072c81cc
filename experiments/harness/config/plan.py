"""What one experiment is asked to run."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from data_prep.dataset import DatasetSpec
from experiments.harness.config.catalogue import resolve
from experiments.harness.config.dataset_choice import DatasetChoice, under_protocol
from experiments.harness.config.method import Method
from experiments.harness.config.method_choice import MethodChoice
from experiments.harness.config.schema import Config, ExperimentConfig
from experiments.harness.config.trial import Trial
from experiments.harness.errors import require_choice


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
