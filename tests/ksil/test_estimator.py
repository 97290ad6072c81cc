import doctest
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import KMeans, kmeans_plusplus
from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import ksil.estimator
from ksil import KSil
from ksil.core.temperature import MarginDiagnostics
from tests import reference

PUBLISHED = {"temperature_cap": "sqrt", "warmup_steps": 1, "min_cluster_size": 1}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("variant", [{}, PUBLISHED], ids=["text", "published"])
@pytest.mark.parametrize("signal", ["silhouette", "a", "b"])
@pytest.mark.parametrize("k, temperature", [(3, 2), (7, 1), (5, 900)])
def test_matches_the_numpy_statement(wine, variant, signal, k, temperature):
    X, _ = wine
    params = dict(init=X[:: len(X) // k][:k], temperature=temperature, signal=signal, **variant)
    model = KSil(k, **params).fit(X)
    centers, labels, tau, n_iter = reference.ksil(X, **params)
    assert_allclose(model.cluster_centers_, centers, atol=1e-9, rtol=0)
    assert_array_equal(model.labels_, labels)
    assert model.n_iter_ == n_iter
    assert model.temperature_ == pytest.approx(tau, abs=1e-9)


@pytest.mark.parametrize("min_cluster_size", [1, 3])
def test_reseeding_matches_the_numpy_statement(wine, min_cluster_size):
    X, _ = wine
    init = np.vstack([X[[0, 100]], np.full((2, 13), 50.0)])
    params = {"init": init, "temperature": 1, "min_cluster_size": min_cluster_size}
    model = KSil(4, record_history=True, **params).fit(X)
    assert model.history_[0].n_reseeded == 2
    assert_allclose(model.cluster_centers_, reference.ksil(X, **params)[0], atol=1e-9, rtol=0)


@pytest.mark.parametrize("seed", range(5))
def test_starts_where_kmeans_starts(wine, seed):
    X, _ = wine
    weights = np.random.default_rng(seed).uniform(1, 3, len(X))

    def start(init):
        model = KSil(6, init=init, n_init=1, record_history=True, random_state=seed)
        return model.fit(X, sample_weight=weights).history_[0].centers

    rows = np.random.RandomState(seed).choice(len(X), 6, replace=False, p=weights / weights.sum())
    assert_array_equal(start("random"), X[rows])
    expected = kmeans_plusplus(X, 6, sample_weight=weights, random_state=seed)[0]
    assert_array_equal(start("k-means++"), expected)


def test_a_vanishing_temperature_gives_kmeans(wine):
    X, _ = wine
    model = KSil(3, init=X[:3], temperature=1e-12, learning_rate=0, min_cluster_size=1).fit(X)
    kmeans = KMeans(3, init=X[:3], tol=0).fit(X)
    assert_allclose(model.cluster_centers_, kmeans.cluster_centers_, atol=1e-9)
    assert model.inertia_ == pytest.approx(kmeans.inertia_)
    assert_allclose(model.transform(X), kmeans.transform(X), atol=1e-7)


def test_restarts_keep_the_lowest_inertia_or_the_highest_mean_margin(wine):
    X, _ = wine
    rng = np.random.RandomState(1)
    singles = [KSil(7, init="random", n_init=1, random_state=rng).fit(X) for _ in range(10)]
    model = KSil(7, init="random", random_state=1).fit(X)
    assert model.inertia_ == min(single.inertia_ for single in singles)
    model.set_params(select_by="micro").fit(X)
    assert model.silhouette_ == max(single.silhouette_ for single in singles)
    assert_array_equal(model.labels_, model.predict(X))
    assert model.silhouette_ == pytest.approx(model.silhouette_samples(X).mean())


def test_whole_weights_count_as_repeated_rows(wine):
    X, _ = wine
    weights = np.random.default_rng(0).integers(0, 4, len(X))
    init = np.vstack([X[[0, 100]], np.full(13, 50.0)])  # The last cluster must be re-seeded.
    weighted = KSil(3, init=init, temperature=2).fit(X, sample_weight=weights)
    repeated = KSil(3, init=init, temperature=2).fit(X.repeat(weights, axis=0))
    assert_allclose(weighted.cluster_centers_, repeated.cluster_centers_, atol=1e-9)
    assert weighted.inertia_ == pytest.approx(repeated.inertia_)
    assert weighted.silhouette_ == pytest.approx(repeated.silhouette_)
    assert weighted.score(X, sample_weight=weights) == pytest.approx(-repeated.inertia_)


def test_weights_that_sum_to_one_cluster_like_no_weights(wine):
    X, _ = wine
    shares = KSil(3, random_state=0).fit(X, sample_weight=np.full(len(X), 1 / len(X)))
    plain = KSil(3, random_state=0).fit(X)
    assert_allclose(shares.cluster_centers_, plain.cluster_centers_, atol=1e-9)
    assert shares.inertia_ == pytest.approx(plain.inertia_ / len(X))


@pytest.mark.parametrize("init", ["random", "k-means++", "far"])
@pytest.mark.parametrize("signal", ["silhouette", "b"])
def test_a_row_of_no_weight_is_never_a_seed(wine, init, signal):
    X = np.vstack([wine[0], np.full((50, 13), -1e3)])
    init = np.vstack([X[:2], np.full(13, 1e4)]) if init == "far" else init
    model = KSil(3, init=init, signal=signal, random_state=0)
    model.fit(X, sample_weight=np.arange(len(X)) < 178)
    assert np.abs(model.cluster_centers_).max() < 6


def test_history_has_one_entry_an_iteration(wine):
    model = KSil(3, record_history=True, random_state=0).fit(wine[0])
    assert len(model.history_) == model.n_iter_
    assert model.history_[-1].movement < 1e-4 <= model.history_[-2].movement
    assert model.history_[-1].temperature == model.temperature_


def test_the_rule_gives_the_published_choices(shared, wine):
    for row in pd.read_csv(shared / "paper/initial_temperature.csv").itertuples():
        assert MarginDiagnostics(row.median, row.iqr, row.boundary_mass).temperature == row.tau0
    assert KSil(3).fit(wine[0]).initial_temperature_ == 2


def test_works_in_a_search_over_a_pipeline_of_frames():
    X, y = load_wine(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), KSil(random_state=0)).set_output(transform="pandas")
    search = GridSearchCV(
        pipeline,
        {"ksil__n_clusters": [2, 3, 6]},
        scoring="adjusted_rand_score",
        cv=KFold(3, shuffle=True, random_state=0),
    ).fit(X, y)
    assert search.best_params_ == {"ksil__n_clusters": 3}
    copy = pickle.loads(pickle.dumps(search.best_estimator_))
    assert_array_equal(copy.predict(X), search.predict(X))
    assert list(copy.transform(X)) == ["ksil0", "ksil1", "ksil2"]


def test_the_docstring_example_runs():
    outcome = doctest.testmod(ksil.estimator)
    assert outcome.attempted and not outcome.failed


def test_import_loads_no_heavy_library():
    # The estimator needs scikit-learn, which imports pandas on its own account.
    code = (
        "import sys, ksil; heavy = {'hydra', 'pandas', 'matplotlib', 'torch', 'dask'}\n"
        "print(heavy & set(sys.modules)); ksil.KSil; print(heavy & set(sys.modules) - {'pandas'})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["set()"] * 2
