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


@pytest.mark.parametrize(
    "n, classes, clusters", [(50, 2, 3), (900, 20, 31), (6, 6, 6), (9, 1, 1), (9, 3, 1)]
)
def test_scores_match_scikit_learn(n, classes, clusters):
    rng = np.random.default_rng(n)
    truth, labels = rng.permutation(n) % classes, rng.permutation(n) % clusters
    scores = metrics.label_scores(truth, labels)
    assert scores["ami"] == pytest.approx(
        sklearn_metrics.adjusted_mutual_info_score(truth, labels), abs=1e-10
    )
    assert scores["nmi"] == pytest.approx(
        sklearn_metrics.normalized_mutual_info_score(truth, labels)
    )
    assert scores["ari"] == pytest.approx(sklearn_metrics.adjusted_rand_score(truth, labels))


def test_one_cluster_has_no_internal_score(wine):
    labels = np.zeros(178, int)
    assert np.isnan(metrics.davies_bouldin(wine[0], labels))
    assert np.isnan(metrics.exact_silhouettes(wine[0], [labels])).all()
