"""On a cluster of separate processes, over loopback."""

import os
import signal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.datasets import make_blobs

from ksil import KSil
from ksil.kernels.dispatch import in_numpy

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
da = pytest.importorskip("dask.array")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
MEMORY_LIMIT = 600e6


@pytest.fixture(scope="module")
def client():
    with in_numpy(False):  # Compiles here, so that the workers need not.
        KSil(2, random_state=0).fit(np.eye(9))
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": MEMORY_LIMIT}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def X():
    return make_blobs(5003, 7, centers=5, cluster_std=4, random_state=0)[0]


@pytest.mark.parametrize("case", ["seeded", "weighted", "reseeded", "signal b"])
def test_the_dask_fit_matches_the_local_one(client, X, case):
    params = {
        "reseeded": {"init": np.vstack([X[:2], np.full((2, 7), 1e3)])},
        "signal b": {"signal": "b", "temperature": 0.1},
    }.get(case, {}) | {"random_state": 0, "max_iter": 12}
    weights = np.arange(len(X)) % 3 / 7 if case == "weighted" else None
    blocks = da.from_array(X, chunks=((2000, 0, 3, 3000), 7) if weights is None else (1700, 4))
    local = KSil(4, **params).fit(X, sample_weight=weights)
    model = KSil(4, **params).fit(blocks, sample_weight=weights)
    assert_allclose(model.cluster_centers_, local.cluster_centers_, atol=1e-9, rtol=0)
    assert (model.n_iter_, model.inertia_) == pytest.approx((local.n_iter_, local.inertia_))
    assert_array_equal(model.labels_.compute(), local.labels_)
    assert_array_equal(model.predict(blocks).compute(), local.labels_)
    assert_allclose(model.transform(blocks).compute(), local.transform(X))
    assert model.score(blocks) == pytest.approx(local.score(X))


def test_a_nan_in_any_block_is_named(client, X):
    spoilt = X.copy()
    spoilt[-1, 0] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        KSil(3, init=X[:3], temperature=1).fit(da.from_array(spoilt, chunks=(2000, 7)))


@pytest.mark.slow
def test_the_harness_sends_trials_to_a_scheduler(client, bench, tmp_path):
    words = ("datasets=[wine]", "methods=[kmeans,ksil]", "seeds=0-3")
    with distributed.get_task_stream(client) as stream:
        status, _, err = bench(*words, f"scheduler={client.scheduler.address}", "n_jobs=-1")
    assert status == 0, err
    assert len(stream.data) >= 8
    bench(*words, f"results_dir={tmp_path / 'here'}")
    there, here = (
        pd.read_csv(tmp_path / f"{name}/published/main_table/runs.csv") for name in ("out", "here")
    )
    costs = ["seconds", "own_mb"]
    assert_frame_equal(there.drop(columns=costs), here.drop(columns=costs))


@pytest.mark.slow
def test_an_array_four_times_the_workers_memory(client):
    def block(block_id):
        rows = np.random.default_rng(block_id[0]).random((40_000, 50))
        rows[::2] += 10
        return rows

    count = int(4 * 2 * MEMORY_LIMIT / (40_000 * 50 * 8))
    X = da.map_blocks(block, chunks=((40_000,) * count, (50,)), meta=np.empty((0, 0)))
    assert X.nbytes >= 4 * 2 * MEMORY_LIMIT
    workers = set(client.nthreads())
    model = KSil(2, max_iter=1, temperature=1, random_state=0).fit(X)
    assert_allclose(np.sort(model.cluster_centers_.mean(axis=1)), [0.5, 10.5], atol=1e-2)
    assert set(client.nthreads()) == workers  # None was restarted for want of memory.


def test_a_fit_survives_a_killed_worker(client, X, monkeypatch):
    from ksil.core.dask_points import DaskPoints

    victim, pid = next(iter(client.run(os.getpid).items()))
    passes, original = [], DaskPoints.weighted_sums

    def kill_on_the_third_pass(self, *args):
        passes.append(args)
        if len(passes) == 3:
            os.kill(pid, signal.SIGKILL)
        return original(self, *args)

    monkeypatch.setattr(DaskPoints, "weighted_sums", kill_on_the_third_pass)
    blocks = da.from_array(X, chunks=(600, 7)).map_blocks(np.copy).persist()
    model = KSil(4, init=X[:4], max_iter=8).fit(blocks)
    assert len(passes) > 3 and victim not in client.nthreads()
    local = KSil(4, init=X[:4], max_iter=8).fit(X)
    assert_allclose(model.cluster_centers_, local.cluster_centers_, atol=1e-9, rtol=0)


def test_the_search_runs_on_the_sample(client, X):
    local = KSil(5, init="swap", random_state=0).fit(X)
    model = KSil(5, init="swap", random_state=0).fit(da.from_array(X, chunks=(2000, -1)))
    assert_allclose(model.cluster_centers_, local.cluster_centers_, atol=1e-8)


def test_a_frames_columns_must_keep_their_names_and_order(client, X):
    dd = pytest.importorskip("dask.dataframe")
    frame = dd.from_pandas(pd.DataFrame(X, columns=list("abcdefg")), npartitions=2)
    model = KSil(5, random_state=0).fit(frame)
    assert model.feature_names_in_.tolist() == list("abcdefg")
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[list("gfedcba")])
