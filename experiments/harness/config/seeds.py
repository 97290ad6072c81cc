"""The `seeds=` setting."""

import re
from typing import Any

from experiments.harness.errors import UsageError

_MAX_SEED = 2**32 - 1
_MAX_SEEDS = 100_000


def parse_seeds(value: Any) -> list[int]:
    """One number, an inclusive range such as 0-24, or a list of either."""
    seeds: set[int] = set()
    parts = value if isinstance(value, list) and value else str(value).split(",")
    for part in parts:
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", str(part))
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (1, 0)
        if not first <= last <= min(_MAX_SEED, first + _MAX_SEEDS):
            raise UsageError(
                f"Bad seeds '{value}'. Give a range (0-24), a list ([1,5,7]) or one number, "
                f"from 0 to {_MAX_SEED} and at most {_MAX_SEEDS:,} at a time."
            )
        seeds.update(range(first, last + 1))
    return sorted(seeds)
