"""`init="hierarchical"` and `min_gain`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import make_blobs
from threadpoolctl import threadpool_limits

import ksil
from ksil import KSil
from ksil.core import seeding
from ksil.core.points import LocalPoints
from ksil.core.seeding import draw_centers, hierarchical_centers
from ksil.core.temperature import diagnose, diagnose_locally

X = make_blobs(6000, 12, centers=20, cluster_std=np.linspace(1, 4, 20), random_state=0)[0]


def start(rows, k, weights=None):
    return hierarchical_centers(LocalPoints(rows, weights), k, 3, np.random.RandomState(0))


@pytest.mark.parametrize("k", [1, 5, 40, 300])
def test_the_start_has_k_centres_and_beats_kmeans_plusplus(k):
    points, centers = LocalPoints(X), start(X, k)
    drawn = draw_centers(points, k, "k-means++", np.random.RandomState(0))
    assert len(np.unique(centers, axis=0)) == k
    assert points.assign(centers).inertia < 0.9 * points.assign(drawn).inertia


def test_a_small_far_group_gets_a_centre():
    rows = np.vstack([X, X[:5] / 100 + 500])
    assert (start(rows, 36).min(axis=1) > 400).sum() == 1


def test_a_start_on_plentiful_rows_is_the_same_on_one_thread_and_keeps_a_far_group():
    rows = np.vstack([X, X + 0.1, X[:5] / 100 + 500])
    centers = start(rows, 36)
    with threadpool_limits(1):
        assert_array_equal(start(rows, 36), centers)
    assert (centers.min(axis=1) > 400).sum() == 1


def test_rows_without_weight_are_never_seeds():
    weights = np.r_[np.ones(3000), np.zeros(3000)]
    assert start(np.vstack([X[:3000], X[3000:] + 1e3]), 50, weights).max() < 100


@pytest.mark.filterwarnings("ignore:Number of distinct clusters")
@pytest.mark.parametrize(
    "rows", [X[:40], X[:7].repeat(20, axis=0), np.zeros((50, 2)), sparse.csr_array(X[:400].clip(0))]
)
def test_as_many_clusters_as_the_rows_allow(rows):
    model = KSil(40, init="hierarchical", min_gain=1e-3, random_state=0).fit(rows)
    n_distinct = len(np.unique(sparse.csr_array(rows).toarray(), axis=0))
    assert len(model.cluster_centers_) == 40 and len(set(model.labels_)) == min(40, n_distinct)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_fit_ends_with_the_first_iteration_that_gains_too_little(dtype):
    rows, params = X.astype(dtype), {"random_state": 0, "record_history": True}
    whole = KSil(30, max_iter=999, **params).fit(rows)
    inertias = np.array([step.inertia for step in whole.history_])
    model = KSil(30, min_gain=2e-3, random_state=0).fit(rows)
    assert model.n_iter_ == 1 + np.argmax(1 - inertias[1:] / inertias[:-1] < 2e-3) < whole.n_iter_
    assert model.converged_ and model.inertia_ == pytest.approx(inertias[model.n_iter_], rel=1e-5)
    assert_array_equal(model.predict(rows), model.labels_)


def test_a_reseeding_does_not_end_the_fit():
    rows, init = np.vstack([X, np.full(12, 1e3)]), np.vstack([X[:9], np.full(12, 1e3)])
    model = KSil(10, init=init, min_gain=0.5, record_history=True).fit(rows)
    assert model.history_[0].n_reseeded and not model.history_[-1].n_reseeded


@pytest.mark.parametrize("gain", [-0.1, 1, "auto", np.nan])
def test_a_gain_is_a_share(gain):
    with pytest.raises(ValueError, match="min_gain"):
        KSil(3, min_gain=gain).fit(X)


@pytest.mark.parametrize("d", [2, 12])
def test_neighbourhoods_have_the_margins_of_the_whole(d):
    points = LocalPoints(np.ascontiguousarray(X[:, :d]))
    whole, local = diagnose(points, 300), diagnose_locally(points, 300)
    assert local == pytest.approx(whole, abs=0.06) and local.temperature == whole.temperature


@pytest.mark.parametrize("k, start", [(300, "search_centers"), (1001, "hierarchical_centers")])
def test_the_recipe_takes_no_vote_at_a_large_k(monkeypatch, k, start):
    calls, original = [], getattr(seeding, start)
    monkeypatch.setattr(seeding, start, lambda *args: calls.append(args[1]) or original(*args))
    result = ksil.cluster(X, k)
    assert result.representation == "plain" and len(set(result.labels)) == k and k in calls
