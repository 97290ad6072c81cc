import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from ksil import KSil


@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize(
    "params", [{}, {"signal": "b", "temperature": 1}, {"init": "random", "n_init": 2}]
)
def test_sparse_input_gives_the_dense_result(wine, container, params):
    X, weights = np.maximum(wine[0], 0), np.arange(178) % 3
    dense = KSil(6, random_state=0, **params).fit(X, sample_weight=weights)
    model = KSil(6, random_state=0, **params).fit(container(X), sample_weight=weights)
    assert_allclose(model.cluster_centers_, dense.cluster_centers_, atol=1e-9)
    assert_array_equal(model.predict(container(X)), dense.labels_)
    assert_allclose(model.transform(container(X)), dense.transform(X), atol=1e-7)


def test_an_empty_cluster_is_reseeded(wine):
    X = np.maximum(wine[0], 0)
    model = KSil(3, init=np.vstack([X[:2], np.full(13, 99.0)]), temperature=1)
    labels = model.fit_predict(sparse.csr_array(X)).copy()
    assert set(labels) == {0, 1, 2}
    assert_array_equal(labels, model.fit_predict(X))


def test_the_matrix_is_never_made_dense():
    X = sparse.csr_array(
        (np.ones(50_000), np.random.default_rng(0).integers([[5000], [50_000]], size=(2, 50_000))),
        (5000, 50_000),
    )  # 2 GB if dense.
    tracemalloc.start()
    model = KSil(4, random_state=0).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.cluster_centers_.shape == (4, 50_000)
    assert peak < 100e6
