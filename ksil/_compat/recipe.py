"""Retired functions and members of the recipe."""

from typing import Any

import numpy as np

from ksil.auto.consensus import Parts
from ksil.auto.partition import Partition
from ksil.columns.kind import Coding
from ksil.columns.matrix import Layout
from ksil.recipe.fitting import Fitted, find
from ksil.recipe.model import Model
from ksil.recipe.source import Source


def fit(
    source: Source, X: np.ndarray, k: int | range | str, representation: str, seed: int
) -> Fitted:
    return find(source, X, k, representation, seed, Parts()).fitted


def coding(self: Source, name: str) -> Coding:
    return (self.codings or {}).get(name, {})


spans = property(lambda source: Layout(source.kinds).spans)
owners = property(lambda source: Layout(source.kinds).owners)
width = property(lambda source: Layout(source.kinds).width)


def _fitted(estimator: Any, name: str) -> Any:
    if name not in vars(estimator):
        raise AttributeError(f"This {type(estimator).__name__} is not fitted yet.")
    return vars(estimator)[name]


def _model(estimator: Any) -> Model:
    partition, summary = _fitted(estimator, "partition_"), _fitted(estimator, "training_summary_")
    return Model(Source(estimator.kind, [], {}), *partition)._replace(norms=summary)


# `AutoKSil` keeps the parts of what was its model, and one from an older pickle has the model.
model_ = property(_model)
partition_ = property(lambda estimator: Partition(*_fitted(estimator, "model_")[1:4]))
