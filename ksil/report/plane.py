"""Lays rows out in two dimensions."""

import numpy as np

from ksil.auto.sampling import sample_rows
from ksil.report.tsne import tsne

_MIN_TSNE_ROWS, _LANDMARKS, _DIMENSIONS, _NEIGHBOURS = 50, 1200, 50, 15


def lay_out(X: np.ndarray) -> tuple[np.ndarray, str]:
    """The places, and how they were found."""
    from sklearn.decomposition import PCA
    from sklearn.neighbors import NearestNeighbors

    rng = np.random.default_rng(0)
    if X.shape[1] == 1 or not np.ptp(X, axis=0).any():
        return np.column_stack([X[:, 0], rng.random(len(X))]), "one axis, spread out at random"
    if X.shape[1] == 2:
        return X, "its two axes"
    if len(X) < _MIN_TSNE_ROWS:
        return PCA(2).fit_transform(X), "two principal axes"
    if X.shape[1] > _DIMENSIONS:
        X = PCA(_DIMENSIONS, random_state=0).fit_transform(X)
    # t-SNE is slow, so it places some rows, and each other row joins its nearest few of those.
    rows = sample_rows(len(X), _LANDMARKS)
    search = NearestNeighbors(n_neighbors=_NEIGHBOURS).fit(X[rows])
    landmarks = tsne(search.kneighbors_graph(), PCA(2, random_state=0).fit_transform(X[rows]))
    nearest = landmarks[search.kneighbors(X, 3)[1]]
    plane = np.median(nearest, axis=1) + rng.normal(0, 0.012 * landmarks.std(), (len(X), 2))
    plane[rows] = landmarks
    return plane, "t-SNE, which keeps neighbours together but not long distances"
