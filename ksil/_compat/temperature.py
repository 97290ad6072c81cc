"""The schedule of τ, for Python callers."""

import math

from ksil.kernels.schedule import adapted, cap_of


def max_temperature(largest_size: float, cap: str) -> float:
    return cap_of(largest_size, cap == "sqrt")


def next_temperature(
    temperature: float,
    score: float,
    previous_score: float | None,
    largest_size: float,
    learning_rate: float,
    cap: str,
) -> float:
    """τ for an iteration. `previous_score` is None in the first one."""
    previous = math.nan if previous_score is None else previous_score
    return adapted(temperature, score, previous, largest_size, learning_rate, cap == "sqrt")
