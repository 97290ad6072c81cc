"""X-means, which finds k by splitting clusters while that raises their BIC."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.cluster import kmeans_plusplus
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from ksil.search import default_grid


class XMeans(ClusterMixin, BaseEstimator):
    """pyclustering's X-means, from 2 clusters up to the largest k that the recipe would try.

    Its compiled core cannot be held to a number of threads.

    Parameters
    ----------
    random_state : int, RandomState or None, default=None
        The seed of the start and of the splits.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.

    Examples
    --------
    >>> from baselines import XMeans
    >>> XMeans(random_state=0).get_params()
    {'random_state': 0}
    """

    def __init__(self, *, random_state: Any = None) -> None:
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Split the clusters for as long as that pays.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        from pyclustering.cluster.xmeans import xmeans

        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        rng = check_random_state(self.random_state)
        start = kmeans_plusplus(X, 2, random_state=rng)[0]  # Its own fails under NumPy 2.
        seed = int(rng.randint(1, 2**31 - 1))  # It would take a seed of 0 for none.
        found = xmeans(X, start, default_grid(len(X))[-1], random_state=seed).process()
        self.labels_ = np.empty(len(X), np.intp)
        for label, rows in enumerate(found.get_clusters()):
            self.labels_[rows] = label
        return self
