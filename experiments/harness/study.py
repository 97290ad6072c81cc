"""The hooks of an experiment."""

import importlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from data_prep.prepare import Dataset
from experiments.harness.errors import UsageError
from experiments.harness.modules import own_name
from experiments.harness.trial import Fit, Measurements, Sample, Trial


class Study(NamedTuple):
    """An experiment's module defines `draw` or `build`, and whichever of the others it needs."""

    # (results, output): tables and figures, from saved rows alone.
    draw: Any = None
    # (plan): the trials to run.
    trials: Callable[[Any], Iterable[Trial]] = lambda plan: plan.grid()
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
