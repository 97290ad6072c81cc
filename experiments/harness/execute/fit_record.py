"""What a worker sends back of one fit."""

from typing import NamedTuple

from experiments.harness.config.trial import Measurements
from experiments.harness.store.answers import Answer


class FitRecord(NamedTuple):
    """A fit's answer and measurements. `params` are the estimator's arguments, as JSON."""

    answer: Answer
    measured: Measurements
    params: str
    peak_mb: float | None
