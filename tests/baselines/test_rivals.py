import sys
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import HDBSCAN, AgglomerativeClustering, Birch
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

from baselines import (
    AdaptiveBirch,
    CompSilKMeans,
    FullMixture,
    GowerPAM,
    KMedoids,
    KPrototypes,
    Leiden,
    PaddedEVoC,
    Ward,
    WideHDBSCAN,
    XMeans,
)
from data_prep import DatasetSpec, prepare_dataset, suites
from experiments.harness.fingerprints import of_object

X, Y = make_blobs(300, 4, centers=5, random_state=1)


@pytest.mark.filterwarnings("ignore:Number of subclusters")
def test_birch_finds_k_clusters_in_any_unit():
    assert len(set(Birch(n_clusters=5).fit_predict(X / 100))) < 5
    model = AdaptiveBirch(n_clusters=5)
    assert len(set(model.fit_predict(X / 100))) == 5 and model.threshold == 0.5
    assert (model.fit_predict(X * 5) == Birch(n_clusters=5).fit_predict(X * 5)).all()


def test_birch_reaches_its_published_score_on_graves_dense(shared, monkeypatch):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    entry = suites.entry_of("graves/dense")
    data = prepare_dataset(DatasetSpec("graves/dense", entry["source"], entry["steps"]))
    labels = AdaptiveBirch(n_clusters=2).fit_predict(data.X)
    assert adjusted_rand_score(data.y, labels) == pytest.approx(0.921, abs=5e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_k_medoids_keeps_to_the_limit_on_threads(monkeypatch, threads):
    kmedoids = pytest.importorskip("kmedoids")
    monkeypatch.setattr(kmedoids, "fasterpam", spy := Mock(wraps=kmedoids.fasterpam))
    with threadpool_limits(threads):
        assert adjusted_rand_score(Y, KMedoids(5, random_state=0).fit_predict(X)) > 0.95
    assert 1 <= spy.call_args.kwargs["n_cpu"] <= threads


@pytest.mark.parametrize("columns", [["x", "kind", "noise"], ["kind"], ["x"], ["level"]])
@pytest.mark.parametrize("method, package", [(KPrototypes, "kmodes"), (GowerPAM, "gower")])
def test_methods_for_mixed_tables_take_gaps_and_any_mix(method, package, columns):
    pytest.importorskip(package)
    y = np.arange(60) % 2
    noise = np.random.default_rng(0).random(60)
    table = pd.DataFrame(
        {
            "x": np.where(y, -9 - noise, 0),  # It ends at 0.
            "kind": pd.Categorical(np.where(y, "a", None)),
            "level": pd.Categorical(y, ordered=True),
            "noise": np.where(noise > 0.9, np.nan, noise),
        }
    )
    assert adjusted_rand_score(y, method(2, random_state=0).fit_predict(table[columns])) == 1


def test_x_means_repeats_at_seed_0():
    pytest.importorskip("pyclustering")
    first, again = (XMeans(random_state=0).fit_predict(X) for _ in range(2))
    assert adjusted_rand_score(Y, first) > 0.95 and (first == again).all()


def test_compsil_is_given_its_packages_own_scores(monkeypatch):
    compsil = pytest.importorskip("compsil")
    theirs = compsil.CompSil(X, k_values=[3, 10], random_state=4, n_jobs=1)
    theirs.evaluate()
    ours = []
    monkeypatch.setattr("baselines.composite.best_k", lambda _, of: ours.extend(of([3, 10])) or 5)
    assert adjusted_rand_score(Y, CompSilKMeans(random_state=4).fit_predict(X)) > 0.95
    assert ours == pytest.approx(theirs.results_df["S_mM"].tolist())


def test_ward_and_hdbscan_are_scikit_learns():
    wide = make_blobs(200, 40, centers=3, random_state=0)[0]
    assert (WideHDBSCAN(copy=True).fit_predict(wide) == HDBSCAN(copy=True).fit_predict(wide)).all()
    assert (Ward(7).fit_predict(X) == AgglomerativeClustering(7).fit_predict(X)).all()


def test_leiden_reaches_the_k_that_it_is_told_and_repeats():
    pytest.importorskip("igraph")
    assert adjusted_rand_score(Y, Leiden(5, random_state=0).fit_predict(X)) > 0.95
    first, again = (Leiden(12, random_state=3).fit_predict(X) for _ in range(2))
    assert len(set(first)) == 12 and (first == again).all()


def test_the_mixtures_bic_is_scikit_learns():
    theirs = GaussianMixture(5, random_state=0).fit(X).bic(X)
    assert FullMixture(5, random_state=0).fit(X).bic(X) == pytest.approx(theirs)
    wide = np.random.default_rng(0).normal(size=(12, 40))
    assert np.isfinite(FullMixture(2, random_state=0).fit(wide).bic(wide))


def test_evoc_is_given_four_columns_with_the_same_angles(monkeypatch):
    given = {}

    class EVoC(dict):  # The real one compiles for a minute.
        def fit_predict(self, rows):
            given.update(self, rows=rows)
            return Y

    monkeypatch.setitem(sys.modules, "evoc", SimpleNamespace(EVoC=EVoC))
    assert (PaddedEVoC(5).fit_predict(X[:, :2]) == Y).all() and given["approx_n_clusters"] == 5
    assert (given["rows"] == X * [1, 1, 0, 0]).all()


def test_a_rivals_scores_do_not_hang_on_our_kernels():
    assert not [name for name in of_object("baselines.Leiden") if name.startswith("ksil")]
    assert "ksil.core.points" in of_object("baselines.OWKMeans")
