"""The members that `Plan` has handed to the other parts of `experiments.harness.config`."""

from typing import Any

from data_prep.dataset import DatasetSpec
from experiments.harness.config.method import Method
from experiments.harness.config.method_choice import missing_package
from experiments.harness.config.overrides import command_for, overrides_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import DatasetConfig
from experiments.harness.config.study import Study, planned_trials, study_module, study_of
from experiments.harness.config.trial import Trial
from experiments.harness.config.validation import check_experiment
from experiments.harness.store.requests import recorded_config


class FormerPlan(Plan):
    """Never built: the alias hook lends its members to `Plan`."""

    @property
    def overrides(self) -> list[str]:
        return overrides_of(self)

    @property
    def module(self) -> tuple[str, str | None]:
        return study_module(self)

    @property
    def study(self) -> Study:
        return study_of(self)

    @property
    def command(self) -> str:
        return command_for(self)

    def lacks(self, method: str) -> str | None:
        return missing_package(self.config["method"][method])

    def check(self) -> None:
        check_experiment(self)

    def dataset_config(self, dataset: str) -> DatasetConfig:
        return self.dataset_choice.settings(dataset)

    def recipe(self, dataset: str) -> DatasetSpec:
        return self.dataset_spec(dataset)

    def variants(self, name: str, dataset: str) -> list[Method]:
        return self.method_choice.variants(name, dataset)

    def trials(self) -> list[Trial]:
        return planned_trials(self)

    def resolved(self) -> dict[str, Any]:
        return recorded_config(self)
