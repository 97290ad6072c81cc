"""Ways in which studies vary a plan's trials."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from data_prep.dataset import DatasetSpec
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from ksil.preprocessing.steps import REPRESENTATIONS, parse_step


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
    names = [parse_step(step)[0] for step in spec.steps]
    return names.index("umap") if "umap" in names else len(names)


def before_umap(spec: DatasetSpec) -> DatasetSpec:
    """The spec with only the steps that come before its UMAP."""
    return replace(spec, steps=spec.steps[: _umap_position(spec)])


def without_protocol(spec: DatasetSpec, plan: Plan) -> DatasetSpec:
    """The spec with the dataset's own steps, short of any UMAP, and none of the protocol's."""
    entry = plan.config["dataset"].get(spec.name, {})
    return before_umap(replace(spec, steps=entry.get("steps", spec.steps)))


def with_umap(spec: DatasetSpec, **options: Any) -> DatasetSpec:
    """The spec with these UMAP options. One that has no UMAP step gains it at its end."""
    steps = list(spec.steps)
    at = _umap_position(spec)
    current = parse_step((steps[at:] or REPRESENTATIONS["umap"])[0])[1]
    steps[at : at + 1] = [{"umap": current | options}]
    return replace(spec, steps=steps)
