"""What a worker sends back of one fit."""

from typing import NamedTuple

from experiments.harness.config.trial import Measurements
from experiments.harness.store.answers import Answer


class FitRecord(NamedTuple):
    """A fit's answer and measurements. `params` are the estimator's arguments, as JSON.

    A cold fit imported or compiled code. Its cost includes that, and a generator that it imported
    had no seed.
    """

    answer: Answer
    measured: Measurements
    params: str
    peak_mb: float | None
    is_cold: bool = False
