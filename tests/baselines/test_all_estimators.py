"""What K-Sil and the baselines must all do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from baselines import ILOFKMeans, LOFKMeans, OWKMeans, RestartedKMeans
from ksil import KSil

ESTIMATORS = [KSil, LOFKMeans, ILOFKMeans, OWKMeans]
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "error::RuntimeWarning"
)
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)


def failures_that_kmeans_declares(_):
    reason = "A random start is drawn by row number, so repeating rows changes it."
    return {
        f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in ("dense", "sparse")
    }


@parametrize_with_checks(
    [*(estimator() for estimator in ESTIMATORS), RestartedKMeans(n_init=2)],
    expected_failed_checks=failures_that_kmeans_declares,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@each_estimator
@pytest.mark.parametrize(
    "value, cause", [(np.nan, "NaN"), (np.inf, "infinity"), (-np.inf, "infinity")]
)
@pytest.mark.parametrize("row, column", [(0, 0), (177, 12)])
def test_non_finite_values_are_named(wine, estimator, value, cause, row, column):
    X = wine[0].copy()
    X[row, column] = value
    with pytest.raises(ValueError, match=cause):
        estimator(3).fit(X)
    with pytest.raises(ValueError, match=cause):
        estimator(3).fit(wine[0]).predict(X)


@each_estimator
@pytest.mark.parametrize(
    "params, weights, cause",
    [
        ({"n_clusters": 179}, None, "n_samples=178 should be >= n_clusters=179"),
        ({"n_clusters": 0}, None, "n_clusters"),
        ({"init": "best"}, None, "k-means\\+\\+"),
        ({"init": np.zeros((2, 13))}, None, "shape"),
        ({}, -np.ones(178), "negative"),
        ({}, np.arange(178) < 2, "Only 2 rows"),
    ],
)
def test_bad_arguments_are_named(wine, estimator, params, weights, cause):
    with pytest.raises(ValueError, match=cause):
        estimator(**params).fit(wine[0], sample_weight=weights)


def test_distances_that_overflow_are_refused(wine):
    with pytest.raises(ValueError, match="too large"):
        KSil(3).fit(wine[0] * 1e200)


@each_estimator
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "case",
    [
        "one cluster",
        "k = n",
        "two rows a cluster",
        "identical",
        "two values",
        "constant",
        "outliers",
    ],
)
def test_awkward_data_gives_a_sound_result(wine, estimator, dtype, case):
    X, k = {
        "one cluster": (wine[0], 1),
        "k = n": (wine[0][:6], 6),
        "two rows a cluster": (wine[0][:11], 5),
        "identical": (np.full((30, 3), 0.1), 3),
        "two values": (np.repeat([[0.1], [0.7]], 20, axis=0), 4),
        "constant": (np.hstack([wine[0], np.ones((178, 2))]), 3),
        "outliers": (np.vstack([wine[0], np.full((2, 13), 1e9), np.full(13, -1e9)]), 5),
    }[case]
    model = estimator(k, random_state=0).fit(X.astype(dtype))
    assert model.cluster_centers_.dtype == dtype
    assert np.isfinite(model.cluster_centers_).all() and np.isfinite(model.inertia_)
    assert set(model.labels_) <= set(range(k))
    # OW's weights keep a far row changing sides, and swing a centre between its two rows.
    if estimator is not OWKMeans or case not in ("outliers", "two rows a cluster"):
        assert 1 <= model.n_iter_ < model.max_iter


def test_one_cluster_is_the_mean(wine):
    model = KSil(1).fit(wine[0] + 3)
    assert_allclose(model.cluster_centers_, 3)
    assert model.silhouette_ == 0


@each_estimator
def test_too_few_distinct_rows_warn(estimator):
    with pytest.warns(ConvergenceWarning, match="distinct"):
        estimator(3, random_state=0).fit(np.ones((20, 2)))


@each_estimator
@pytest.mark.parametrize("seed", range(3))
def test_a_shift_by_a_million_keeps_the_labels(wine, estimator, seed):
    X = np.hstack([wine[0], wine[0] ** 2])  # Wide enough for a brute-force neighbour search.
    model = estimator(4, random_state=seed)
    assert_array_equal(model.fit_predict(X), model.fit_predict(X + 1e6))


@each_estimator
def test_running_out_of_iterations_warns(wine, estimator):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        estimator(3, init=wine[0][:3], max_iter=1).fit(wine[0])


@each_estimator
def test_fit_changes_no_argument(wine, estimator):
    arguments = [
        wine[0].copy(),
        np.vstack([wine[0][:2], np.full(13, 99.0)]),
        np.linspace(0, 1, 178),
    ]
    X, init, weights = copies = [array.copy() for array in arguments]
    estimator(3, init=init).fit(X, sample_weight=weights)
    for copy, original in zip(copies, arguments, strict=True):
        assert_array_equal(copy, original)


@each_estimator
def test_inertia_and_score_are_weighted(wine, estimator):
    X, weights = wine[0], np.linspace(0.1, 5, 178)
    model = estimator(3, random_state=0).fit(X, sample_weight=weights)
    expected = weights @ model.transform(X).min(axis=1) ** 2
    assert model.inertia_ == pytest.approx(expected)
    assert model.score(X, sample_weight=weights) == pytest.approx(-expected)
