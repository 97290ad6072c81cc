"""A latent class model: a mixture in which a category is a category, and not a number.

In each cluster, a column with two values, such as one level of a category, has a chance of its
own. The other columns have a Gaussian each.
"""

import numpy as np

from ksil.auto.gaussians import GaussianMixture, Mixture

_PRIOR_ROWS = 2  # Each cluster's chances start from this many rows like the whole table's.


class LatentClasses(Mixture):
    """X is centred, and `floor` has the least variance of each column's Gaussian."""

    def __init__(self, X: np.ndarray, is_flag: np.ndarray, floor: np.ndarray) -> None:
        flags = X[:, is_flag & (np.ptp(X, axis=0) > 0)]
        # A gap holds its column's mean, and so counts for neither value.
        self._marks = (flags - flags.min(axis=0)) / np.ptp(flags, axis=0)
        self._overall = self._marks.mean(axis=0, dtype=np.float64)
        self._numbers = GaussianMixture(X[:, ~is_flag], floor[~is_flag])

    def costs(self, shares: np.ndarray) -> np.ndarray:
        mass = shares.sum(axis=1, dtype=np.float64)[:, None]
        chances = (shares @ self._marks + _PRIOR_ROWS * self._overall) / (mass + _PRIOR_ROWS)
        chances = chances.clip(1e-12, 1 - 1e-12)
        odds = np.log(chances / (1 - chances)).astype(self._marks.dtype)
        none = np.log1p(-chances).sum(axis=1, keepdims=True).astype(self._marks.dtype)
        return self._numbers.costs(shares) - 2 * (odds @ self._marks.T + none)
