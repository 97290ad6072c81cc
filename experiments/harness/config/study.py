"""An experiment's hooks, the checks of its config, and ways in which hooks vary its trials."""

import importlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from data_prep.dataset import DEVELOPMENT, Dataset, DatasetSpec
from experiments.harness.config.catalogue import SECONDS
from experiments.harness.config.method import own_name
from experiments.harness.config.overrides import key_of, overrides_of
from experiments.harness.config.plan import Plan, dataset_entries
from experiments.harness.config.schema import (
    INTERNAL_KEYS,
    Config,
    ExperimentConfig,
    MethodName,
    check,
    keys_of,
    parse_names,
    parse_seeds,
)
from experiments.harness.config.trial import Fit, Measurements, Sample, Trial
from experiments.harness.errors import UsageError, require_choice
from ksil.preprocessing.steps import REPRESENTATIONS, parse_step

_RUNNING = ("run", "plan")


class Study(NamedTuple):
    """An experiment's module defines `draw` or `build`, and whichever of the others it needs."""

    # (results, output): tables and figures, from saved rows alone.
    draw: Any = None
    # (plan): the trials to run.
    trials: Callable[[Plan], Iterable[Trial]] = lambda plan: plan.grid()
    # Changes the data before the fit of a trial that has a `perturbation`.
    perturb: Callable[[Trial, Dataset], Sample] = lambda _, data: Sample(data.X, data.y)
    # Further columns and tables to save.
    measure: Callable[[Trial, Fit], Measurements] = lambda *_: Measurements({}, {})
    # (plan, drawn) -> Output: for an experiment with no trials, which draws on others' results.
    build: Any = None
    # The types of its own keys in the experiment's config. Left out, any key passes.
    OPTIONS: dict[str, Any] | None = None


def load_study(module: str, folder: str | None = None) -> Study:
    try:
        names = vars(importlib.import_module(own_name(module, folder)))
    except (ImportError, SyntaxError) as error:
        raise UsageError(
            f"The experiment's `module` {module} cannot be imported: {error}."
        ) from error
    study = Study(**{hook: names[hook] for hook in Study._fields if hook in names})
    if not (study.draw or study.build):
        raise UsageError(f"The experiment's module {module} must define draw(results, output).")
    return study


def study_module(plan: Plan) -> tuple[str, str | None]:
    """The import path of a plan's study, and the folder in which it is looked for first."""
    default = f"experiments.studies.{plan.name}"
    return plan.experiment.get("module", default), plan.experiment.get("folder")


def study_of(plan: Plan) -> Study:
    return load_study(*study_module(plan))


def planned_trials(plan: Plan) -> list[Trial]:
    return list(study_of(plan).trials(plan))


def check_settings(config: Config) -> None:
    check(config, keys_of(Config), "the settings", is_open=True)
    for key in sorted(config.keys() - keys_of(Config).keys()):  # Hydra lets a leading + add any.
        if not re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", str(config["unresolved"])):
            own = [name for name in keys_of(Config) if name not in INTERNAL_KEYS]
            require_choice("setting", key, own)
    if config["n_jobs"] == 0 and config["scheduler"]:
        raise UsageError("n_jobs=0 runs the trials in this process, and so takes no scheduler.")
    if config["seeds"] is not None:
        parse_seeds(config["seeds"])
    require_choice("objective", config["objective"], [*config["metric"], SECONDS])
    if config["action"] in _RUNNING:  # Saved results may have names that this config lacks.
        for name in parse_names(config["datasets"]):
            dataset_entries(name, config["dataset"])
        for name in parse_names(config["methods"]):
            require_choice("method", name, config["method"])


def check_experiment(plan: Plan) -> None:
    keys = keys_of(ExperimentConfig)
    owner = f"experiment {plan.experiment.get('name', '')}"
    check(plan.experiment, keys, owner, is_open=True)
    own_keys = {} if "experiments" in plan.experiment else study_of(plan).OPTIONS
    is_open = own_keys is None and "folder" in plan.experiment
    check(plan.options, keys | (own_keys or {}), owner, is_open)
    is_listed = plan.config["datasets"] or plan.options.get("datasets")
    if is_listed and plan.config["action"] in _RUNNING and not plan.datasets:
        raise UsageError(
            f"None of the datasets is in the {plan.dataset_choice.asked_split or DEVELOPMENT} "
            "split. Give another split=, or other datasets=."
        )
    if own_keys and plan.config["action"] in _RUNNING:
        for key, kind in own_keys.items():
            if kind is MethodName:
                _check_role(plan, key)


def _check_role(plan: Plan, key: str) -> None:
    """A method that the command line names, as `focus` say, must be among those that run."""
    if (name := plan.options.get(key)) is not None:
        is_given = f"experiment.{key}" in map(key_of, overrides_of(plan))
        require_choice(f"{key} method", name, plan.methods if is_given else plan.config["method"])


def over_parameter(plan: Plan, parameter: str) -> Iterator[Trial]:
    """The plan's grid of trials, at each of the experiment's `values` of one parameter.

    Parameters
    ----------
    plan : Plan
        An experiment whose YAML file lists numbers under `values`.
    parameter : str
        An argument of the estimators. It becomes a column of `runs.csv`.

    Returns
    -------
    iterator of Trial
        What the hook `trials` returns.

    Examples
    --------
    >>> from experiments import over_parameter
    >>> def trials(plan):
    ...     return over_parameter(plan, "learning_rate")
    """
    for trial in plan.grid():
        for value in plan.options["values"]:
            setting = {parameter: float(value)}
            yield replace(trial, method=trial.method.with_params(**setting), settings=setting)


def _umap_position(spec: DatasetSpec) -> int:
    names = [step if isinstance(step, str) else next(iter(step)) for step in spec.steps]
    return names.index("umap") if "umap" in names else len(names)


def before_umap(spec: DatasetSpec) -> DatasetSpec:
    """The spec with only the steps that come before its UMAP."""
    return replace(spec, steps=spec.steps[: _umap_position(spec)])


def without_protocol(spec: DatasetSpec, plan: Plan) -> DatasetSpec:
    """The spec with the dataset's own steps, and none of the protocol's."""
    return replace(spec, steps=plan.dataset_choice.steps(spec.name, of_protocol=False))


def with_umap(spec: DatasetSpec, **options: Any) -> DatasetSpec:
    """The spec with these UMAP options. One that has no UMAP step gains it at its end."""
    steps = list(spec.steps)
    at = _umap_position(spec)
    current = parse_step((steps[at:] or REPRESENTATIONS["umap"])[0])[1]
    steps[at : at + 1] = [{"umap": current | options}]
    return replace(spec, steps=steps)
