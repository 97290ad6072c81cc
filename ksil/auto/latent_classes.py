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
        marks = (flags - flags.min(axis=0)) / np.ptp(flags, axis=0)
        self._overall = marks.mean(axis=0, dtype=np.float64)
        self._numbers = GaussianMixture(X[:, ~is_flag], floor[~is_flag])
        self.terms = np.hstack([self._numbers.terms, marks])

    def coefficients(self, sums: np.ndarray) -> np.ndarray:
        of_numbers, of_marks = np.hsplit(sums, [self._numbers.terms.shape[1]])
        chances = (of_marks + _PRIOR_ROWS * self._overall) / (sums[:, :1] + _PRIOR_ROWS)
        chances = chances.clip(1e-12, 1 - 1e-12)
        factors = self._numbers.coefficients(of_numbers)
        factors[:, 0] -= 2 * np.log1p(-chances).sum(axis=1)
        return np.hstack([factors, -2 * np.log(chances / (1 - chances))])
