"""The search for initial centres."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.preprocessing import scale

from baselines import RestartedKMeans
from ksil import KSil
from ksil.kernels import dense, seeds, threads
from ksil.kernels import sparse as sparse_kernels

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def grid(rows, side=8):
    """Clusters close enough that k-means++ misplaces a few centres."""
    centers = [(6 * i, 6 * j) for i in range(side) for j in range(side)]
    return make_blobs(rows, centers=centers, random_state=0)


@pytest.mark.parametrize("rows", [3000, 20000], ids=["whole", "sampled"])
@pytest.mark.parametrize("form", [np.asarray, np.float32, sparse.csr_array])
def test_every_cluster_gets_its_centre(rows, form):
    X, y = grid(rows)
    plain, searched = (
        [ari(y, KSil(64, init=init, random_state=seed).fit_predict(form(X))) for seed in range(3)]
        for init in ("k-means++", "swap")
    )
    assert min(searched) > 0.98 > np.mean(plain)


def test_lloyd_from_the_search_beats_ten_restarts():
    X = grid(6000, side=12)[0]
    searched = RestartedKMeans(144, init="swap", n_init=1, random_state=0).fit(X)
    assert searched.inertia_ < KMeans(144, n_init=10, random_state=0).fit(X).inertia_


@pytest.mark.parametrize("seed", range(3))
def test_the_sample_finds_small_far_clusters(seed):
    centers = [(0, 0), (10, 0), (500, 0), (0, 500), (-500, 0)]
    X, y = make_blobs([50000, 50000, 8, 8, 8], centers=centers, random_state=0)
    labels = KSil(5, init="swap", max_iter=1, random_state=seed).fit_predict(X)
    assert ari(y[y > 1], labels[y > 1]) == 1


@pytest.mark.parametrize("rows", [1000, 20000], ids=["whole", "sampled"])
def test_rows_without_weight_draw_no_centre(rows):
    X, y = grid(rows, side=4)
    model = KSil(8, init="swap", random_state=0).fit(X, sample_weight=(y < 8) * 2.5)
    assert ari(y[y < 8], model.labels_[y < 8]) > 0.97


def test_a_row_with_nearly_all_the_weight():
    X, weights = grid(9000, side=2)[0], np.r_[1e15, np.ones(8999)]
    model = KSil(4, init="swap", random_state=0).fit(X, sample_weight=weights)
    assert len(set(model.labels_)) == 4


@settings(max_examples=60)
@given(st.integers(1, 40), st.integers(1, 12), st.integers(1, 9), st.integers(0, 99))
def test_any_small_data_with_repeated_rows(n, k, values, seed):
    X = np.random.default_rng(seed).integers(values, size=(n + k - 1, 2)).astype(float)
    model = KSil(k, init="swap", random_state=seed).fit(X)
    assert model.cluster_centers_.shape == (k, 2) and np.isfinite(model.cluster_centers_).all()
    assert model.inertia_ <= ((X - X.mean(0)) ** 2).sum() * 2 + 1e-9


@pytest.mark.parametrize("form", [np.asarray, np.float32, sparse.csr_array])
def test_every_bit_is_the_same_on_any_number_of_threads(monkeypatch, form):
    X, results = form(make_blobs(12000, 20, centers=40, random_state=0)[0]), set()
    monkeypatch.setattr(threads, "_CYCLES_PER_THREAD", 1)
    for count in (1, 2, 5):
        for module in (dense, seeds, sparse_kernels):
            monkeypatch.setattr(module, "thread_limit", lambda count=count: count)
        model = KSil(30, init="swap", random_state=0).fit(X)
        results.add((model.cluster_centers_.tobytes(), model.labels_.tobytes(), model.inertia_))
    assert len(results) == 1


def test_restarts_and_the_search_find_the_penguins_at_every_seed(shared):
    table = pd.read_csv(shared / "datasets/mixed/penguins.csv").iloc[:, [0, 2, 3, 4, 5]].dropna()
    X, y = scale(table.iloc[:, 1:]), table.species
    restarted, searched = (
        min(ari(y, KSil(3, random_state=seed, **params).fit_predict(X)) for seed in range(20))
        for params in ({"n_init": 10}, {"init": "swap"})
    )
    assert restarted > 0.75 and searched > 0.75
