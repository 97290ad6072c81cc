"""Birch with a threshold that suits the data."""

import warnings
from typing import Any, Self

from sklearn.cluster import Birch
from sklearn.exceptions import ConvergenceWarning

_MOST_HALVINGS = 20  # Rows that are all alike never give enough subclusters.


class AdaptiveBirch(Birch):
    """scikit-learn's `Birch`, whose threshold is halved until it leaves enough subclusters.

    At a fixed threshold, tight data falls into fewer subclusters than k, and so into too few
    clusters. Where the threshold gives k subclusters or more, this is `Birch` itself.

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
        wanted = self.n_clusters if isinstance(self.n_clusters, int) else 1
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
