"""EVoC, for data of any width."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import validate_data

_FEWEST_COLUMNS = 4  # EVoC starts from this many principal components.


class PaddedEVoC(ClusterMixin, BaseEstimator):
    """evoc's `EVoC`. Narrow data, which that refuses, gets columns of zeros, which change no angle.

    Parameters
    ----------
    n_clusters : int or None, default=None
        About how many clusters to find. With None, EVoC chooses.
    noise_level : float, default=0.5
        From 0 to 1: how readily rows are left as noise.
    random_state : int, RandomState or None, default=None
        The seed.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster, or −1 for noise.

    Examples
    --------
    >>> from baselines import PaddedEVoC
    >>> PaddedEVoC(3).get_params()["noise_level"]
    0.5
    """

    def __init__(
        self, n_clusters: int | None = None, *, noise_level: float = 0.5, random_state: Any = None
    ) -> None:
        self.n_clusters = n_clusters
        self.noise_level = noise_level
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the groups among the rows' directions.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        from evoc import EVoC

        X = validate_data(self, X)
        X = np.pad(X, [(0, 0), (0, max(_FEWEST_COLUMNS - X.shape[1], 0))])
        self.labels_ = EVoC(
            approx_n_clusters=self.n_clusters,
            noise_level=self.noise_level,
            random_state=self.random_state,
        ).fit_predict(X)
        return self
