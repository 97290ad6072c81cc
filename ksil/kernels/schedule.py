"""How τ follows the macro score. Python and the kernels both run these very functions."""

import math
from typing import NamedTuple

EPSILON = MIN_TEMPERATURE = 1e-12
# Weights are exp(τ (s − 1)). Up to this τ they stay well above float32's smallest number.
MAX_TEMPERATURE = 40.0


class Course(NamedTuple):
    """How far to iterate. It ends before a step within `tol`, or after one that gains little."""

    steps: int
    tol: float = -1.0
    gain: float = -math.inf  # A share of the inertia.
    min_size: float = 0.0
    learning_rate: float = 0.0
    is_sqrt: bool = False
    temperature: float = 0.0  # 0 stays 0, which gives Lloyd's iterations.
    score: float = math.nan  # The macro score of the iteration before.


def cap_of(largest_size: float, is_sqrt: bool) -> float:
    m = largest_size if largest_size > 2 else 2.0
    bound = 2 * math.log(m)
    return (math.sqrt(bound) if is_sqrt else bound) * m / (m - 1)


def adapted(
    temperature: float,
    score: float,
    previous: float,
    largest_size: float,
    learning_rate: float,
    is_sqrt: bool,
) -> float:
    """τ for an iteration. The `previous` score is NaN in the first one."""
    if previous == previous:
        reward = (score - previous) / (1 - previous + EPSILON)
        exponent = learning_rate * (reward if reward > -1 else -1.0)
        temperature *= math.exp(exponent if exponent < 700 else 700.0)  # exp overflows past 709.
    elif is_sqrt:
        return temperature
    cap = cap_of(largest_size, is_sqrt)
    if temperature < MIN_TEMPERATURE:
        return MIN_TEMPERATURE
    return cap if temperature > cap else temperature
