"""Shortlists rule out most centres, and must still give the exact nearest two."""

from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.cluster import kmeans_plusplus
from sklearn.datasets import make_blobs

from ksil import KSil
from ksil.core.points import LocalPoints, cluster_means
from ksil.core.seeding import draw_centers
from ksil.kernels import dense, wide
from tests import reference
from tests.ksil.kernels.test_kernels import check_one_step

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def always_listed():
    return patch.multiple(wide, _LEAST_WORK=0, _PASSES_TO_SETTLE=0, _MEASURING_COST=1e-9)


def vectors(n=1003, d=131, dtype=np.float32):
    X = make_blobs(n, d, centers=30, cluster_std=12, random_state=0)[0]
    return (X / np.linalg.norm(X, axis=1, keepdims=True)).astype(dtype)


def check_a_drifting_run(X=None, weights=None):
    """The centres settle, one jumps, some are added, and some are taken away."""
    X = vectors() if X is None else X
    points, centers = LocalPoints(X, weights), X[:67].astype(float)
    with always_listed():
        for step in range(12):
            points.assign(centers)
            assert points._passes._is_listed
            labels, _, _, margins = reference.nearest_two(X.astype(float), centers)
            assert_array_equal(points.labels, labels)
            assert_allclose(points.margins(), margins, atol=1e-5)
            centers = cluster_means(points.weighted_sums(1.0), centers)
            if step == 4:
                centers[3] = X[500]
            if step == 6:
                centers = np.vstack([centers, X[600:611]])
            if step == 8:
                centers = centers[np.arange(len(centers)) % 5 > 0]


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X,
        lambda X: X.astype(float) + 1e6,
        lambda X: X * 1e-9,
        lambda X: X * np.geomspace(1e-3, 1e3, len(X), dtype=np.float32)[:, None],
        lambda X: X * np.geomspace(1e-3, 1e3, X.shape[1], dtype=np.float32),
    ],
    ids=["unit", "far from the origin", "tiny", "unequal rows", "unequal columns"],
)
def test_the_nearest_two_stay_exact(change):
    check_a_drifting_run(change(vectors()), np.arange(1003) % 3 + 1.0)


@pytest.mark.parametrize("weights", [None, np.arange(1003) % 3 + 0.5])
def test_one_step_gives_the_statements_totals_and_means(weights):
    X = vectors()
    with always_listed():
        check_one_step(LocalPoints(X, weights), X[:50] + 0.01, 3.0)


@pytest.mark.parametrize("k, n_dense", [(60, 6), (200, 0)])
def test_lists_among_few_centres_wait_until_those_have_settled(k, n_dense):
    X = vectors()
    points, listed = LocalPoints(X), []
    with patch.multiple(wide, _LEAST_WORK=0, _MEASURING_COST=1e-9):
        for _ in range(8):
            points.assign(X[:k])
            listed.append(points._passes._is_listed)
    assert listed == [False] * n_dense + [True] * (8 - n_dense)


def test_no_lists_are_tried_where_all_the_centres_are_about_as_near():
    X = vectors()
    points = LocalPoints(X)
    with patch.multiple(wide, _LEAST_WORK=0, _MEASURING_COST=1e-9):
        for _ in range(8):
            points.assign(X[:60] / 100)
    assert 0 < points.margins().mean() < 0.02 and not points._passes._is_listed


def test_a_tie_goes_to_the_smallest_index():
    X = np.random.default_rng(0).integers(0, 2, (600, 128)).astype(np.float32)
    centers, points = np.tile(X[:3], (20, 1)), LocalPoints(X)
    with always_listed():
        points.assign(centers)
    assert_array_equal(points.labels, reference.nearest_two(X.astype(float), centers)[0])


def test_the_seeds_are_scikit_learns():
    X = vectors(dtype=np.float64)
    with always_listed():
        drawn = draw_centers(LocalPoints(X), 60, "k-means++", np.random.RandomState(3))
    assert_array_equal(drawn, kmeans_plusplus(X, 60, random_state=3)[0])


@pytest.mark.parametrize("init", ["k-means++", "swap"])
def test_every_bit_is_the_same_on_any_number_of_threads(monkeypatch, init):
    X, results = vectors(6001), set()
    for count in (1, 2, 5):
        monkeypatch.setattr(dense, "thread_limit", lambda count=count: count)
        model = KSil(90, init=init, random_state=0).fit(X)
        results.add((model.cluster_centers_.tobytes(), model.labels_.tobytes(), model.inertia_))
    assert len(results) == 1


@pytest.mark.parametrize("value, cause", [(np.nan, "NaN"), (np.inf, "infinity")])
@pytest.mark.parametrize("row", [0, 1001])
def test_a_value_that_is_not_finite_is_named(value, cause, row):
    X = vectors()
    X[row, 7] = value
    with always_listed(), pytest.raises(ValueError, match=cause):
        KSil(50, init=vectors()[:50], temperature=1).fit(X)
