"""The benchmark's measures of a clustering."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn import metrics

from ksil.core.rowwise import margins_of
from ksil.kernels.pairwise import distance_sums

_WIDE = 200


def accuracy(truth: Any, labels: Any) -> float:
    """The share of rows that are right under the best one-to-one match of clusters to classes."""
    table = metrics.cluster.contingency_matrix(truth, labels)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / table.sum())


def normalized_clustering_accuracy(truth: Any, labels: Any) -> float:
    """Gagolewski's NCA: the classes' mean recall under the best match, from 0 by chance to 1."""
    table = metrics.cluster.contingency_matrix(truth, labels)
    recalls, k = table / table.sum(axis=1, keepdims=True), len(table)
    total = recalls[linear_sum_assignment(recalls, maximize=True)].sum()
    return float((total - 1) / (k - 1)) if k > 1 else np.nan


def label_scores(truth: Any, labels: Any) -> dict[str, float]:
    return {
        "acc": accuracy(truth, labels),
        "nmi": metrics.normalized_mutual_info_score(truth, labels),
        "ari": metrics.adjusted_rand_score(truth, labels),
        "ami": metrics.adjusted_mutual_info_score(truth, labels),
    }


def _is_scorable(labels: np.ndarray) -> bool:
    return 1 < len(np.unique(labels)) < len(labels)


def davies_bouldin(X: np.ndarray, labels: np.ndarray) -> float:
    """NaN where the index is undefined: one cluster, or one for each row."""
    return float(metrics.davies_bouldin_score(X, labels)) if _is_scorable(labels) else np.nan


def means_of_clusters(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.stack([X[labels == cluster].mean(axis=0) for cluster in np.unique(labels)])


def margins(X: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Each row's s against the nearest two centres. Their mean is the paper's SIL."""
    X = np.asarray(X)
    return margins_of(
        centers, np.ascontiguousarray(X, X.dtype if X.dtype == np.float32 else np.float64)
    )


def mean_margin(X: np.ndarray, centers: np.ndarray) -> float:
    return float(margins(X, centers).mean(dtype=np.float64))


def silhouettes(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Each row's classical silhouette, or NaN where that is undefined."""
    if X.shape[1] > _WIDE and _is_scorable(labels):  # scikit-learn's matrix products are quicker.
        return metrics.silhouette_samples(X.astype(np.float32), labels)
    return exact_silhouettes(X, [labels])[0]


def mean_silhouette(X: np.ndarray, labels: np.ndarray) -> float:
    """The mean of the rows' classical silhouettes, or NaN where they are undefined."""
    return float(silhouettes(X, labels).mean())


def mean_silhouettes(X: np.ndarray, labelings: Sequence[np.ndarray]) -> np.ndarray:
    return exact_silhouettes(X, labelings).mean(axis=1)


def exact_silhouettes(X: np.ndarray, labelings: Sequence[np.ndarray]) -> np.ndarray:
    """The classical silhouette of each row under each labeling, shape (labelings, n).

    Pairwise distances are computed once, a block at a time. Rows on which all labelings agree
    are summed first, so a labeling that resembles the others costs little.
    """
    codes = np.stack([np.unique(labels, return_inverse=True)[1] for labels in labelings])
    cell_codes, cell_of_row = np.unique(codes, axis=1, return_inverse=True)
    sizes = [np.bincount(code) for code in codes]
    firsts = np.cumsum([0, *map(len, sizes)])
    slots = np.ascontiguousarray(cell_codes.T + firsts[:-1])
    scores = np.empty(codes.shape)
    for rows, sums in distance_sums(np.asarray(X), cell_of_row.ravel(), slots):
        for i, first in enumerate(firsts[:-1]):
            scores[i, rows] = _silhouettes(sums[first : firsts[i + 1]], codes[i, rows], sizes[i])
    scores[[not _is_scorable(code) for code in codes]] = np.nan
    return scores


def _silhouettes(sums: np.ndarray, own: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """From each cluster's summed distance to each row of a block, shape (k, rows)."""
    rows = np.arange(len(own))
    means = sums / sizes[:, None]
    means[own, rows] = np.inf
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b = sums[own, rows] / (sizes[own] - 1), means.min(axis=0)
        return np.nan_to_num((b - a) / np.maximum(a, b))
