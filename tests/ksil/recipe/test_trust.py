"""Misfits, drift and stability."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import make_blobs

import ksil
from ksil.auto.stability import in_a_word
from ksil.errors import DriftWarning


def blobs(n, seed):
    centers = [[0, 0, 0], [9, 9, 0], [0, 9, 9]]
    return pd.DataFrame(make_blobs(n, centers=centers, random_state=seed)[0], columns=[*"abc"])


def test_misfits_are_named_and_do_not_set_the_scale(command):
    table = blobs(600, 0)
    clean = ksil.cluster(table, 3)
    assert not clean.table["misfit"].any() and "fit nowhere" not in repr(clean)
    odd = pd.DataFrame(
        [[1e6, 0, 0], [9, -5, 12], [np.nan] * 3, [0, np.nan, np.nan]], columns=[*"abc"]
    )
    pd.concat([table, odd]).to_csv("t.csv", index=False, na_rep="NA")
    status, out, err = command("cluster", "t.csv", "-k", 3)
    result = pd.read_csv("t_clustered.csv")
    assert status == 0 and list(result)[3:6] == ["cluster", "silhouette", "misfit"]
    assert result.index[result["misfit"]].tolist() == [600, 601, 602, 603]
    assert result.index[result["cluster"].isna()].tolist() == [602]
    assert "row 602 (a is 1000000.0, a gross outlier); row 603 (far from any cluster, as " in out
    assert "no values, and get no cluster: row 604" in err
    assert_allclose(result["silhouette"][:600], clean.table["silhouette"], atol=0.02)


@pytest.mark.parametrize(
    "name, column, value", [("penguins", "body_mass_g", 365_000), ("taxis", "distance", 900)]
)
def test_slips_in_real_tables(shared, name, column, value):
    table = pd.read_csv(shared / f"datasets/mixed/{name}.csv")
    slipped = table.copy()
    slipped.loc[10, column] = value
    result = ksil.cluster(slipped, 3)
    assert 10 in result.misfits[:2] and len(result.misfits) < len(table) / 100
    assert column in ksil.cluster(table, 3).apply(slipped).misfits[10]


def test_no_row_with_a_value_is_an_error():
    with pytest.raises(ksil.DataError, match="No row has a value"):
        ksil.cluster(blobs(50, 0), 3).predict(blobs(5, 1) * np.nan)


@pytest.mark.parametrize("n", [1, 5, 30, 3000])
def test_more_of_the_same_is_no_drift(n):
    model = ksil.cluster(blobs(200, 0), 3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert all(len(model.predict(blobs(n, seed))) == n for seed in range(1, 9))


@pytest.mark.parametrize(
    "change, named",
    [
        (lambda t: t.assign(b=t["b"] + 3), "b"),
        (lambda t: t.assign(c=t["c"].mask(t.index % 2 == 0)), "c"),
        (lambda t: t[t["a"] > 5], "the clusters' shares"),
        (lambda t: t.assign(a=t["a"].to_numpy()[::-1]), "the distance from the clusters"),
    ],
)
def test_drift_is_named(command, change, named):
    result, new = ksil.cluster(blobs(900, 0), 3, save="m"), change(blobs(400, 1))
    with pytest.warns(DriftWarning, match=rf"{named} \(\d+%\)"):
        labels = result.predict(new)
    new.to_csv("new.csv", index=False)
    assert "has drifted" in command("predict", "m", "new.csv")[1]
    assert_array_equal(pd.read_csv(Path("new_clustered.csv"))["cluster"], labels)


@pytest.mark.parametrize("representation", ["auto", "as-is"])
def test_stability_tells_a_true_cluster_from_a_cut(representation):
    X = make_blobs([200, 600], centers=[[30] * 6, [0] * 6], shuffle=False, random_state=0)[0]
    X[200:] *= 3
    result = ksil.cluster(X, 4, representation=representation)
    true = result.labels[0]
    assert result.stability[true] > 0.95 and np.delete(result.stability, true).max() < 0.7
    assert_array_equal(result.profile["stability"], result.stability)


def test_an_embedding_far_from_every_topic_is_remote():
    X = make_blobs(400, 80, centers=5, cluster_std=3, random_state=0)[0]
    model = ksil.cluster(X[:300], 5, kind="embedding").model
    strangers = np.random.default_rng(0).normal(X.mean(axis=0), 6, (100, 80))
    assert len(model.apply(X[300:]).misfits) == 0 and len(model.apply(strangers).misfits) > 50


@pytest.mark.parametrize(
    ("value", "word"),
    [(0.746, "stable"), (0.744, "doubtful"), (0.596, "doubtful"), (0.594, "unstable")],
)
def test_a_stabilitys_word_agrees_with_its_printed_figure(value, word):
    assert in_a_word(value) == word
