"""k-medoids, within the limit on threads."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.metrics import pairwise_distances
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from baselines.sharing import allowed_threads


class KMedoids(ClusterMixin, BaseEstimator):
    """The kmedoids package's FasterPAM, on as many threads as NumPy and scikit-learn may use.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters.
    metric : str, default="euclidean"
        A metric of scikit-learn's `pairwise_distances`.
    random_state : int, RandomState or None, default=None
        The seed of the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        Each row's cluster.
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        The medoids.

    Examples
    --------
    >>> from baselines import KMedoids
    >>> KMedoids(3).get_params()["metric"]
    'euclidean'
    """

    def __init__(
        self, n_clusters: int = 8, *, metric: str = "euclidean", random_state: Any = None
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the medoids.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        X = validate_data(self, X)
        found = pam(pairwise_distances(X, metric=self.metric), self.n_clusters, self.random_state)
        self.labels_, self.cluster_centers_ = found.labels.astype(np.intp), X[found.medoids]
        return self


def pam(distances: np.ndarray, n_clusters: int, random_state: Any) -> Any:
    from kmedoids import fasterpam

    rng = check_random_state(random_state)
    return fasterpam(distances, n_clusters, 300, random_state=rng, n_cpu=allowed_threads())
