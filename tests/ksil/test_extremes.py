"""Numbers at the limits of their precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score as ari

from ksil import KSil
from ksil.core.points import LocalPoints


@pytest.mark.parametrize("d", [64, 4096])
@pytest.mark.parametrize("is_positive", [False, True])
def test_near_ties_in_wide_float32_go_to_the_nearer_centre(d, is_positive):
    rng = np.random.default_rng(0)
    draw = rng.random if is_positive else rng.standard_normal
    centers, X = draw((3, d)).astype(np.float32).astype(float), draw((1024, d))
    axis, middle = centers[1] - centers[0], centers[:2].mean(axis=0)
    X = middle + 0.1 * X
    X -= np.outer((X - middle) @ axis / (axis @ axis) + rng.normal(0, 1e-6, 1024), axis)
    X = X.astype(np.float32)
    for rows in (X, X[5:300]):
        points = LocalPoints(rows)
        points.assign(centers)
        assert_array_equal(points.labels, cdist(rows, centers).argmin(axis=1))


@pytest.mark.parametrize("offset", [1e4, 1e8, 1e11])
def test_sparse_data_with_a_far_column(offset):
    X, y = make_blobs(300, 5, random_state=0)
    X[:, 2] += offset
    model, dense = (KSil(3, random_state=0).fit(form) for form in (sparse.csr_array(X), X))
    assert ari(y, model.labels_) == 1
    assert model.inertia_ == pytest.approx(dense.inertia_, rel=1e-4)
    assert_allclose(model.transform(sparse.csr_array(X)), cdist(X, model.cluster_centers_), 1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1e-18, 1e-25, 1e-35])
def test_float32_in_tiny_units(wine, unit):
    X = (wine[0] * unit).astype(np.float32)
    model, usual = KSil(3, random_state=0).fit(X), KSil(3, random_state=0).fit(wine[0])
    assert_array_equal(model.labels_, usual.labels_)
    assert_array_equal(model.predict(X), usual.labels_)
    assert_allclose(model.transform(X) / unit, usual.transform(wine[0]), atol=0.01)


def test_float64_whose_distances_underflow_is_refused(wine):
    with pytest.raises(ValueError, match="too small"):
        KSil(3).fit(wine[0] * 1e-200)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weight", [1e-308, 1e308])
@pytest.mark.parametrize("init", ["k-means++", "swap"])
def test_weights_of_any_size(wine, weight, init):
    model = KSil(3, init=init, random_state=0).fit(wine[0], sample_weight=np.full(178, weight))
    assert ari(wine[1], model.labels_) > 0.85
    assert ari(wine[1], model.partial_fit(wine[0], sample_weight=weight).labels_) > 0.85
