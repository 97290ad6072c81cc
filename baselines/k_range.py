"""The values of k that every rival searches. They are those of the recipe."""

from collections.abc import Callable, Sequence

import numpy as np

from ksil.search import beside_peaks, default_grid

_FEW = 10  # Each k up to this is tried.
_ROUND = 3
_KEEPS_UP = 0.8


def best_k(n_rows: int, silhouettes: Callable[[list[int]], Sequence[float] | np.ndarray]) -> int:
    """The k with the highest silhouette, which is asked for a few values of k at a time.

    Like the recipe, it tries each k to 10, goes on towards 2√n while larger ones keep up with the
    best, and closes in on the peaks.
    """
    grid = default_grid(n_rows)
    scores: dict[int, float] = {}

    def try_out(ks: list[int]) -> None:
        scores.update(zip(ks, np.nan_to_num(silhouettes(ks), nan=-1), strict=True))

    def keeps_up(k: int) -> bool:
        best = max(scores.values())
        return best - scores[k] <= (1 - _KEEPS_UP) * abs(best)

    def beside_good_peaks() -> list[int]:
        ks = sorted(scores)
        return beside_peaks(ks, np.array([scores[k] if keeps_up(k) else -np.inf for k in ks]))

    try_out([k for k in grid if k <= _FEW])
    while (further := [k for k in grid if k > max(scores)]) and any(
        map(keeps_up, sorted(scores)[-2:])
    ):
        try_out(further[:_ROUND])
    while pending := beside_good_peaks():
        try_out(pending)
    return max(sorted(scores), key=scores.__getitem__)
