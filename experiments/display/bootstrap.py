"""Intervals over datasets: how far a mean could move with other datasets of the same kind."""

import numpy as np
import pandas as pd

RESAMPLES = 10_000
_TRUSTED_FROM = 10  # Datasets. With fewer, the percentiles cover well under 95%.


def bootstrap_intervals(scores: pd.DataFrame) -> pd.DataFrame:
    """The 95% percentile interval of each column's mean, with the rows drawn with replacement.

    The draws are seeded, and do not depend on the rows' order. A single row gives NaN.
    """
    count = len(scores)
    bounds = np.full((2, scores.shape[1]), np.nan)
    if count > 1:
        draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, RESAMPLES)
        means = draws @ scores.sort_index().to_numpy(float) / count
        bounds = np.percentile(means, [2.5, 97.5], axis=0)
    return pd.DataFrame(bounds.T, scores.columns, ["bootstrap_low", "bootstrap_high"])


def interval_cells(intervals: pd.DataFrame, style: str = "z.2f") -> list[str]:
    return [
        "n/a" if np.isnan(low) else f"{low:{style}} to {high:{style}}"
        for low, high in zip(intervals["bootstrap_low"], intervals["bootstrap_high"], strict=True)
    ]


def interval_note(n_datasets: int) -> str:
    note = "Intervals are from a bootstrap over the datasets"
    return f"{note}, and with so few are too narrow." if n_datasets < _TRUSTED_FROM else f"{note}."
