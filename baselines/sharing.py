"""What the rivals take from whoever runs them: a cache for shared work, and a number of threads."""

from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_info


def cached(memory: Any, function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, through an estimator's `memory` if it has one."""
    return function if memory is None else memory.cache(function)


def allowed_threads() -> int:
    """The limit that OMP_NUM_THREADS or threadpoolctl has set, for a library that heeds neither."""
    return min((pool["num_threads"] for pool in threadpool_info()), default=1)
