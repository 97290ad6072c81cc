"""A Gaussian mixture with full covariances that stays affordable on very wide data."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.mixture import GaussianMixture
from sklearn.utils.validation import validate_data


class FullMixture(ClusterMixin, BaseEstimator):
    """scikit-learn's `GaussianMixture`, fitted in the space that the rows span.

    With more columns than rows that is a rotation: it changes no distance, and so no cluster, but
    40 covariances of 4,096 columns would take 16 GB and minutes an iteration.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of components.
    reg_covar : float, default=1e-6
        What is added to each covariance's diagonal.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's most likely component.
    n_iter_ : int
        The number of iterations.

    Examples
    --------
    >>> from baselines import FullMixture
    >>> labels = FullMixture(2, random_state=0).fit_predict([[0.0], [0.1], [5.0], [5.1]])
    >>> bool(labels[0] == labels[1] != labels[2] == labels[3])
    True
    """

    def __init__(
        self, n_clusters: int = 8, *, reg_covar: float = 1e-6, random_state: Any = None
    ) -> None:
        self.n_clusters = n_clusters
        self.reg_covar = reg_covar
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        X = validate_data(self, X, dtype=np.float64)
        self._axes = None
        if X.shape[1] > len(X):
            self._mean = X.mean(axis=0)
            self._axes, rotated = np.linalg.qr((X - self._mean).T)
            X = rotated.T
        self._mixture = GaussianMixture(
            self.n_clusters, reg_covar=self.reg_covar, random_state=self.random_state
        )
        self.labels_ = self._mixture.fit_predict(X)
        self.n_iter_ = self._mixture.n_iter_
        return self

    def bic(self, X: Any) -> float:
        """Give the Bayesian information criterion of the fitted mixture. Lower is better.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        """
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return float(self._mixture.bic(X if self._axes is None else (X - self._mean) @ self._axes))
