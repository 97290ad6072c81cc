"""`experiments.harness.variations`, in which a dataset's spec is called `recipe`."""

from typing import Any

from data_prep.dataset import DatasetSpec
from experiments.harness.config import variations
from experiments.harness.config.plan import Plan

over_parameter = variations.over_parameter


def before_umap(recipe: DatasetSpec) -> DatasetSpec:
    return variations.before_umap(recipe)


def without_protocol(recipe: DatasetSpec, plan: Plan) -> DatasetSpec:
    return variations.without_protocol(recipe, plan)


def with_umap(recipe: DatasetSpec, **options: Any) -> DatasetSpec:
    return variations.with_umap(recipe, **options)
