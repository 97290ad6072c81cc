"""How τ follows the macro score. Python and the kernels both run these very functions."""

import math

from ksil.kernels.jit import shared

EPSILON = MIN_TEMPERATURE = 1e-12


@shared
def cap_of(largest_size: float, is_sqrt: bool) -> float:
    m = largest_size if largest_size > 2 else 2.0
    bound = 2 * math.log(m)
    return (math.sqrt(bound) if is_sqrt else bound) * m / (m - 1)


@shared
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
    return (
        MIN_TEMPERATURE
        if temperature < MIN_TEMPERATURE
        else cap
        if temperature > cap
        else temperature
    )
