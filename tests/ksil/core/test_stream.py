import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.preprocessing import scale

from ksil import KSil


@pytest.fixture
def penguins(shared):
    table = pd.read_csv(shared / "datasets/mixed/penguins.csv").dropna(subset="body_mass_g")
    return scale(table.select_dtypes("number")), pd.factorize(table["species"])[0]


def streamed(X, k, size, form=np.asarray, seed=0, weight=None):
    model, edges = KSil(k, random_state=seed), range(max(size, 3 * k), len(X), size)
    for batch in np.split(X, edges):
        model.partial_fit(form(batch), sample_weight=weight)
    return model


def sorted_blobs(k, d=5):
    return make_blobs(150 * k, d, centers=k, center_box=(-20, 20), shuffle=False, random_state=0)


@pytest.mark.parametrize("size", [10, 50, 120])
def test_sorted_penguins_end_near_the_whole_fit(penguins, size):
    X, y = penguins
    assert min(ari(y, streamed(X, 3, size, seed=s).predict(X)) for s in range(5)) > 0.75


@pytest.mark.parametrize(("k", "size"), [(3, 1), (3, 150), (8, 20), (8, 400), (30, 150)])
def test_batches_sorted_by_class_find_every_class(k, size):
    X, y = sorted_blobs(k)
    assert ari(y, streamed(X, k, size).predict(X)) > 0.99


@pytest.mark.parametrize(
    ("form", "weight"),
    [(np.float32, None), (sparse.csr_array, None), (np.asarray, 1e-9), (np.asarray, 1e200)],
)
def test_sorted_batches_of_any_form_and_weight(form, weight):
    X, y = sorted_blobs(4)
    assert ari(y, streamed(X, 4, 100, form, weight=weight).predict(X)) == 1


def test_a_late_class_leaves_the_other_clusters_their_numbers():
    X, y = sorted_blobs(4)
    model = KSil(4, init=X[[0, 150, 300, 301]]).partial_fit(X[y < 3])
    before = model.cluster_centers_[:2]
    assert ari(y, model.partial_fit(X[y == 3]).predict(X)) == 1
    assert_allclose(model.cluster_centers_[:2], before, atol=0.1)


@pytest.mark.filterwarnings("ignore:Number of distinct clusters")
def test_batches_of_one_repeated_row():
    X = np.repeat([[0.0, 0], [5, 0], [0, 5]], 20, axis=0)
    assert ari(np.arange(60) // 20, streamed(X, 3, 10).predict(X)) == 1
