"""The hooks of an experiment."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from data_prep.dataset import Dataset
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Fit, Measurements, Sample, Trial
from experiments.harness.config.user_code import own_name
from experiments.harness.errors import UsageError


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
