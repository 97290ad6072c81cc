"""Seeds the generators that code uses when it has none of its own."""

import random
import sys
from collections.abc import Callable
from functools import cache

import numpy as np


def seed_globals(seed: int) -> None:
    """Seed those of the libraries that are loaded. A fit that loads another is done again."""
    _seed_python_and_numpy(seed)
    if manual_seed := getattr(sys.modules.get("torch"), "manual_seed", None):
        manual_seed(seed)
    if "numba.cpython.randomimpl" in sys.modules:  # Compiled code has copies of both generators.
        _compiled()(seed)


def _seed_python_and_numpy(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


@cache
def _compiled() -> Callable[[int], None]:
    import numba

    return numba.njit("void(int64)")(_seed_python_and_numpy)
