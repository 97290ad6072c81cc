"""Measures of a clustering: against the true classes, or from the rows alone.

scikit-learn is imported late, as the command would wait a second for it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ksil.core.points import margins_of
from ksil.kernels.dispatch import distance_sums

__all__ = [
    "accuracy",
    "davies_bouldin",
    "exact_silhouettes",
    "label_scores",
    "margins",
    "mean_margin",
    "mean_silhouette",
    "mean_silhouettes",
    "means_of_clusters",
    "normalized_clustering_accuracy",
    "silhouettes",
]

_WIDE = 200


def accuracy(truth: Any, labels: Any) -> float:
    """Give the share of rows that are right, once clusters are matched to classes (ACC).

    Each cluster stands for one class at most, and the best such match counts.

    Parameters
    ----------
    truth : array-like of shape (n_samples,)
        The true class of each row.
    labels : array-like of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    float
        Up to 1, for a perfect match.

    Examples
    --------
    >>> from ksil.metrics import accuracy
    >>> accuracy(["a", "a", "b", "b"], [1, 1, 1, 0])
    0.75
    """
    from scipy.optimize import linear_sum_assignment
    from sklearn import metrics

    table = metrics.cluster.contingency_matrix(truth, labels)
    return float(table[linear_sum_assignment(table, maximize=True)].sum() / table.sum())


def normalized_clustering_accuracy(truth: Any, labels: Any) -> float:
    """Give Gagolewski's NCA, an accuracy in which a small class counts as much as a large one.

    It is the classes' mean recall under the best one-to-one match, rescaled so that chance is 0.

    Parameters
    ----------
    truth : array-like of shape (n_samples,)
        The true class of each row.
    labels : array-like of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    float
        From 0 to 1. It is defined only for as many clusters as classes, and two or more. Otherwise
        it is NaN.

    Examples
    --------
    >>> from ksil.metrics import normalized_clustering_accuracy
    >>> normalized_clustering_accuracy(["a", "a", "b", "b"], [1, 1, 1, 0])
    0.5
    """
    from scipy.optimize import linear_sum_assignment
    from sklearn import metrics

    table = metrics.cluster.contingency_matrix(truth, labels)
    recalls, k = table / table.sum(axis=1, keepdims=True), len(table)
    total = recalls[linear_sum_assignment(recalls, maximize=True)].sum()
    return float((total - 1) / (k - 1)) if table.shape[1] == k > 1 else np.nan


def ari_with_noise_assigned(truth: Any, labels: Any, X: Any) -> float:
    """Give the ARI once each row of noise has joined the cluster of its nearest clustered row.

    The plain ARI counts all the noise as one cluster, which can hide good clusters or flatter bad
    ones.

    Parameters
    ----------
    truth : array-like of shape (n_samples,)
        The true class of each row.
    labels : array-like of shape (n_samples,)
        The cluster of each row, or −1 for noise.
    X : array-like of shape (n_samples, n_features)
        The rows.

    Returns
    -------
    float

    Examples
    --------
    >>> from ksil.metrics import ari_with_noise_assigned
    >>> ari_with_noise_assigned([0, 0, 1, 1], [0, -1, -1, 1], [[0], [1], [8], [9]])
    1.0
    """
    from sklearn import metrics

    labels, X = np.array(labels), np.asarray(X)
    is_noise = labels == -1
    if is_noise.any() and not is_noise.all():
        nearest = metrics.pairwise_distances_argmin(X[is_noise], X[~is_noise])
        labels[is_noise] = labels[~is_noise][nearest]
    return float(metrics.adjusted_rand_score(truth, labels))


def label_scores(truth: Any, labels: Any) -> dict[str, float]:
    """Score clusters against the true classes in the paper's four ways.

    Parameters
    ----------
    truth : array-like of shape (n_samples,)
        The true class of each row.
    labels : array-like of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    dict of str to float
        "acc" is `accuracy`, "nmi" the normalised mutual information, "ari" the adjusted Rand
        index, and "ami" the adjusted mutual information. Each is 1 for a perfect match.

    Examples
    --------
    >>> from ksil.metrics import label_scores
    >>> scores = label_scores(["a", "a", "b", "b"], [1, 1, 0, 0])
    >>> {name: round(float(score), 2) for name, score in scores.items()}
    {'acc': 1.0, 'nmi': 1.0, 'ari': 1.0, 'ami': 1.0}
    """
    from sklearn import metrics

    return {
        "acc": accuracy(truth, labels),
        "nmi": metrics.normalized_mutual_info_score(truth, labels),
        "ari": metrics.adjusted_rand_score(truth, labels),
        "ami": metrics.adjusted_mutual_info_score(truth, labels),
    }


def _is_scorable(labels: np.ndarray) -> bool:
    return 1 < len(np.unique(labels)) < len(labels)


def davies_bouldin(X: np.ndarray, labels: np.ndarray) -> float:
    """Give the Davies-Bouldin index, which sets the clusters' spreads against their distances.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labels : ndarray of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    float
        Lower is better. NaN if there is one cluster, or one for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import davies_bouldin
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> round(davies_bouldin(X, np.array([0, 0, 1, 1])), 2)
    0.25
    """
    from sklearn import metrics

    return float(metrics.davies_bouldin_score(X, labels)) if _is_scorable(labels) else np.nan


def means_of_clusters(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Give each cluster's mean, to stand in for the centres of a method that has none.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labels : ndarray of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    ndarray of shape (n_clusters, n_features)
        The means, in the sorted order of the labels.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import means_of_clusters
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> means_of_clusters(X, np.array([0, 0, 1, 1])).tolist()
    [[1.0], [9.0]]
    """
    return np.stack([X[labels == cluster].mean(axis=0) for cluster in np.unique(labels)])


def margins(X: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Give each row's margin (b − a) / b, from its distances a and b to the nearest two centres.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    centers : ndarray of shape (n_clusters, n_features)
        The clusters' centres.

    Returns
    -------
    ndarray of shape (n_samples,)
        From 0, halfway between two centres, to 1, on a centre.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import margins
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> margins(X, np.array([[0.0], [10.0]])).round(2).tolist()
    [1.0, 0.75, 0.75, 1.0]
    """
    X = np.asarray(X)
    return margins_of(
        centers, np.ascontiguousarray(X, X.dtype if X.dtype == np.float32 else np.float64)
    )


def mean_margin(X: np.ndarray, centers: np.ndarray) -> float:
    """Give the mean of the rows' `margins`, which the paper calls SIL.

    It is not the classical silhouette: it rises when centres move apart, even if no label changes.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    centers : ndarray of shape (n_clusters, n_features)
        The clusters' centres.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import mean_margin
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> round(mean_margin(X, np.array([[0.0], [10.0]])), 3)
    0.875
    """
    return float(margins(X, centers).mean(dtype=np.float64))


def silhouettes(X: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Give each row's classical silhouette, which needs no centres.

    It is (b − a) / max(a, b), where a is the row's mean distance to the others of its cluster, and
    b to the rows of the nearest other cluster. The time grows with the square of the rows.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labels : ndarray of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    ndarray of shape (n_samples,)
        From −1 to 1. NaN if there is one cluster, or one for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import silhouettes
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> silhouettes(X, np.array([0, 0, 1, 1])).round(2).tolist()
    [0.78, 0.71, 0.71, 0.78]
    """
    if X.shape[1] > _WIDE and _is_scorable(labels):  # scikit-learn's matrix products are quicker.
        from sklearn import metrics

        return metrics.silhouette_samples(X.astype(np.float32), labels)
    return exact_silhouettes(X, [labels])[0]


def mean_silhouette(X: np.ndarray, labels: np.ndarray) -> float:
    """Give the mean of the rows' classical `silhouettes`.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labels : ndarray of shape (n_samples,)
        The cluster of each row.

    Returns
    -------
    float
        From −1 to 1. NaN if there is one cluster, or one for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import mean_silhouette
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> round(mean_silhouette(X, np.array([0, 0, 1, 1])), 2)
    0.75
    """
    return float(silhouettes(X, labels).mean())


def mean_silhouettes(X: np.ndarray, labelings: Sequence[np.ndarray]) -> np.ndarray:
    """Give the mean classical silhouette of each of several clusterings of the same rows.

    This is quicker than `mean_silhouette` on each, since the distances are computed once.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labelings : sequence of ndarray of shape (n_samples,)
        Several clusterings of those rows.

    Returns
    -------
    ndarray of shape (n_labelings,)
        From −1 to 1. NaN for a labeling with one cluster, or one for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import mean_silhouettes
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> mean_silhouettes(X, [np.array([0, 0, 1, 1]), np.zeros(4)]).round(2).tolist()
    [0.75, nan]
    """
    return exact_silhouettes(X, labelings).mean(axis=1)


def exact_silhouettes(X: np.ndarray, labelings: Sequence[np.ndarray]) -> np.ndarray:
    """Give each row's classical silhouette under each of several clusterings.

    Pairwise distances are computed once, a block at a time. Rows on which all labelings agree
    are summed first, so a labeling that resembles the others costs little.

    Parameters
    ----------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    labelings : sequence of ndarray of shape (n_samples,)
        Several clusterings of those rows.

    Returns
    -------
    ndarray of shape (n_labelings, n_samples)
        From −1 to 1. NaN for a labeling with one cluster, or one for each row.

    Examples
    --------
    >>> import numpy as np
    >>> from ksil.metrics import exact_silhouettes
    >>> X = np.array([[0.0], [2.0], [8.0], [10.0]])
    >>> exact_silhouettes(X, [np.array([0, 0, 1, 1])]).round(2).tolist()
    [[0.78, 0.71, 0.71, 0.78]]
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
