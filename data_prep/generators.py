"""Synthetic data whose size and difficulty can be set one at a time."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ksil.errors import DataError


def gaussian_clusters(
    n_rows: int = 2000,
    n_columns: int = 10,
    n_clusters: int = 8,
    overlap: float = 0.2,
    imbalance: float = 1,
    n_irrelevant: int = 0,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw round Gaussian clusters around random centres.

    Parameters
    ----------
    n_rows : int, default=2000
        The number of rows.
    n_columns : int, default=10
        The number of columns in which the clusters differ.
    n_clusters : int, default=8
        The number of clusters.
    overlap : float, default=0.2
        A cluster's standard deviation in each column, over the median distance from a centre to
        the next. It means the same at any number of columns or clusters.
    imbalance : float, default=1
        The size of the largest cluster over that of the smallest. The others lie between them in
        equal ratios.
    n_irrelevant : int, default=0
        The number of further columns of noise, which vary as much as the others do.
    seed : int, default=0
        The random seed.

    Returns
    -------
    X : ndarray of shape (n_rows, n_columns + n_irrelevant)
    y : ndarray of shape (n_rows,)

    Examples
    --------
    >>> from data_prep import gaussian_clusters
    >>> X, y = gaussian_clusters(n_rows=300, n_clusters=2, imbalance=2, n_irrelevant=5)
    >>> X.shape, int((y == 0).sum())
    ((300, 15), 200)
    """
    if not (2 <= n_clusters <= n_rows and imbalance >= 1 and overlap >= 0):
        raise DataError("it needs 2 ≤ n_clusters ≤ n_rows, imbalance ≥ 1 and overlap ≥ 0")
    rng = np.random.default_rng(seed)
    centers = rng.normal(size=(n_clusters, n_columns))
    gap = np.median(np.sort(squareform(pdist(centers)), axis=1)[:, 1])
    shares = np.geomspace(imbalance, 1, n_clusters)
    ends = np.round(shares.cumsum() / shares.sum() * n_rows).astype(int)
    y = rng.permutation(np.arange(n_clusters).repeat(np.diff(ends, prepend=0)))
    X = centers[y] + rng.normal(scale=overlap * gap, size=(n_rows, n_columns))
    noise = rng.normal(scale=np.sqrt(X.var(axis=0).mean()), size=(n_rows, n_irrelevant))
    return np.hstack([X, noise]), y
