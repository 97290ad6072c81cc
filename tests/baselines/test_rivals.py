import sys
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.cluster import Birch
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from baselines import AdaptiveBirch, FullMixture, Leiden, PaddedEVoC
from experiments.harness.fingerprints import of_object

X, Y = make_blobs(300, 4, centers=5, random_state=1)


@pytest.mark.filterwarnings("ignore:Number of subclusters")
def test_birch_finds_k_clusters_in_any_unit():
    assert len(set(Birch(n_clusters=5).fit_predict(X / 100))) < 5
    model = AdaptiveBirch(n_clusters=5)
    assert len(set(model.fit_predict(X / 100))) == 5 and model.threshold == 0.5
    assert (model.fit_predict(X) == Birch(n_clusters=5).fit_predict(X)).all()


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
