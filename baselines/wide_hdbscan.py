"""HDBSCAN, with the search for neighbours that suits the data."""

from typing import Any, Self

import numpy as np
from sklearn.cluster import HDBSCAN

_MOST_COLUMNS_FOR_A_TREE = 30
_MOST_ROWS_FOR_A_MATRIX = 10_000  # Their distances take 800 MB.


class WideHDBSCAN(HDBSCAN):
    """scikit-learn's `HDBSCAN`, with the same parameters. On wide data it takes all distances.

    That is the same method. But among hundreds of columns a k-d tree, which `algorithm="auto"`
    would take, is many times slower than one product of matrices.

    Parameters
    ----------
    min_cluster_size, min_samples, max_cluster_size, allow_single_cluster
        The sizes of clusters, as in scikit-learn.
    cluster_selection_method, cluster_selection_epsilon, alpha, metric, metric_params
        How the tree is built and cut, likewise.
    algorithm, leaf_size, n_jobs, store_centers, copy
        How it is computed, likewise.

    Examples
    --------
    >>> from baselines import WideHDBSCAN
    >>> WideHDBSCAN(2, copy=True).fit_predict([[0.0], [0.1], [5.0], [5.1]]).tolist()
    [0, 0, 1, 1]
    """

    algorithm: str

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the dense groups.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows.
        y : None
            Not used.
        """
        given = self.algorithm
        n_rows, n_columns = np.shape(X)
        is_wide = n_columns > _MOST_COLUMNS_FOR_A_TREE and n_rows <= _MOST_ROWS_FOR_A_MATRIX
        try:
            self.algorithm = "brute" if is_wide and given == "auto" else given
            return super().fit(X)
        finally:
            self.algorithm = given
