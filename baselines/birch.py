"""Birch with a threshold that suits the data."""

import warnings
from typing import Any, Self

import numpy as np
from sklearn.cluster import Birch
from sklearn.exceptions import ConvergenceWarning

_MOST_HALVINGS = 30  # Rows that differ only in their last bits never give enough subclusters.
_SUBCLUSTERS_PER_CLUSTER = 50


class AdaptiveBirch(Birch):
    """scikit-learn's `Birch`, whose threshold is halved until it leaves enough subclusters.

    At a fixed threshold, tight data falls into a few subclusters that straddle its clusters. Enough
    is 50 for each cluster, or half the distinct rows. Where the threshold gives that many, this is
    `Birch` itself.

    Parameters
    ----------
    threshold : float, default=0.5
        The first radius of a subcluster that is tried.
    branching_factor : int, default=50
        The most subclusters in a node of the tree.
    n_clusters : int, default=3
        The number of clusters.
    compute_labels : bool, default=True
        Whether `fit` sets `labels_`.

    Attributes
    ----------
    threshold_ : float
        The radius that was used.

    Examples
    --------
    >>> from baselines import AdaptiveBirch
    >>> AdaptiveBirch(n_clusters=3).fit([[0.0], [0.1], [0.3], [0.4], [0.8]]).threshold_
    0.125
    """

    threshold: float

    def fit(self, X: Any, y: Any = None) -> Self:
        """Build the tree of subclusters, and group them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        given = self.threshold
        k = self.n_clusters if isinstance(self.n_clusters, int | np.integer) else 1
        n_distinct = len(np.unique(X, axis=0))
        wanted = min(max(min(_SUBCLUSTERS_PER_CLUSTER * k, n_distinct // 2), k), n_distinct)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                for halvings in range(_MOST_HALVINGS):
                    self.threshold = self.threshold_ = given / 2**halvings
                    if len(super().fit(X).subcluster_centers_) >= wanted:
                        break
        finally:
            self.threshold = given
        return self
