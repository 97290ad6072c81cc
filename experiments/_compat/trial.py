"""`experiments.harness.trial`, in which a dataset's spec is called `recipe`."""

import inspect
from typing import Any

from data_prep.dataset import DatasetSpec
from experiments.harness.config import trial as live
from experiments.harness.execute.fit_record import FitRecord

Sample = live.Sample
Fit = live.Fit
Measurements = live.Measurements
Fitted = FitRecord


class _StandsForLiveTrial(type):
    """Makes `Trial` build and recognise the live class's trials, so that the two never differ."""

    def __call__(cls, *args: Any, **keywords: Any) -> Any:
        if cls is Trial:
            return live.Trial(*args, **keywords)
        return super().__call__(*args, **keywords)

    def __instancecheck__(cls, instance: Any) -> bool:
        if cls is Trial:
            return isinstance(instance, live.Trial)
        return super().__instancecheck__(instance)


def _released_signature() -> inspect.Signature:
    first, *others = inspect.signature(live.Trial).parameters.values()
    return inspect.Signature([first.replace(name="recipe"), *others])


class Trial(live.Trial, metaclass=_StandsForLiveTrial):
    __signature__ = _released_signature()

    @property
    def recipe(self) -> DatasetSpec:
        return self.dataset_spec


def recipe_key(recipe: DatasetSpec) -> str:
    return live.dataset_key(recipe)
