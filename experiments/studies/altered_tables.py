"""What the experiments share that alter a table before a method sees it."""

from dataclasses import replace

import pandas as pd

from data_prep.dataset import DatasetSpec
from experiments.harness.config.plan import Plan
from experiments.harness.errors import UsageError
from experiments.harness.results import Results


def table_specs(plan: Plan, alterations: str) -> dict[str, DatasetSpec]:
    """Each dataset with its DataFrame. `alterations` is the error's word for what it is given."""
    specs = {}
    for name in plan.datasets:
        if (spec := plan.dataset_spec(name)).encoder:
            raise UsageError(f"Only tables can be given {alterations}, and {name} is embedded.")
        if not plan.dataset_choice.has_given_steps:
            spec = replace(spec, steps=["zscore"])  # It fills gaps.
        specs[name] = replace(spec, keeps_frame=True)
    return specs


def finished(scores: pd.DataFrame, results: Results) -> pd.DataFrame:
    """A failed method scores 0. A dataset's column that has any other gap is left out."""
    scores, methods = scores.copy(), scores.index.get_level_values("method")
    for dataset, method in results.failures.value_counts(["dataset", "method"]).index:
        if dataset in scores:
            cells = methods == method, dataset
            scores.loc[cells] = scores.loc[cells].fillna(0)
    return scores.dropna(axis=1)
