import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics as sklearn_metrics

from ksil import metrics


def test_accuracy_matches_each_class_to_one_cluster():
    assert metrics.accuracy(list("aaabbc"), [2, 2, 0, 1, 1, 1]) == pytest.approx(4 / 6)


def test_margins_by_hand():
    X = np.array([[0.0], [1], [2], [4]])
    assert_allclose(metrics.margins(X, [[0], [4]]), [1, 2 / 3, 0, 1])
    assert_allclose(metrics.margins(X[:1], [[0], [0]]), [0])


def test_exact_silhouettes_match_scikit_learn():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 4))
    with_singleton = np.r_[7, rng.integers(0, 2, 1499)]
    labelings = [X[:, 0] > 0, rng.integers(-1, 30, 1500), with_singleton]
    expected = [sklearn_metrics.silhouette_samples(X, labels) for labels in labelings]
    assert_allclose(metrics.exact_silhouettes(X + 1e5, labelings), expected, atol=1e-9)


def test_label_scores_by_hand():
    # The table is [[2, 0], [1, 1]]. Of six pairs, one is together in both, as chance would have it.
    information = np.log(4 / 3) / 2 + np.log(2 / 3) / 4 + np.log(2) / 4
    entropies = np.log(2), np.log(4) - 0.75 * np.log(3)
    expected = {"acc": 0.75, "nmi": information / np.mean(entropies), "ari": 0, "ami": 0}
    assert metrics.label_scores([0, 0, 1, 1], [0, 0, 0, 1]) == pytest.approx(expected, abs=1e-12)
    # Here 2 of 15 pairs are, against 1.2 by chance and 4.5 at best.
    assert metrics.label_scores([0, 0, 0, 1, 1, 1], [0, 0, 1, 1, 2, 2])["ari"] == pytest.approx(
        8 / 33
    )


def test_davies_bouldin_by_hand():
    X = np.array([[0.0], [2], [10], [14]])
    assert metrics.davies_bouldin(X, np.array([0, 0, 1, 1])) == pytest.approx((1 + 2) / 11)


def test_one_cluster_has_no_internal_score(wine):
    labels = np.zeros(178, int)
    assert np.isnan(metrics.davies_bouldin(wine[0], labels))
    assert np.isnan(metrics.exact_silhouettes(wine[0], [labels])).all()
