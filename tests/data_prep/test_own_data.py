"""A user's own files as datasets: which column is the truth, and which are clustered."""

import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris, make_blobs
from sklearn.preprocessing import scale

from data_prep import DatasetSpec, load_raw_table, prepare_dataset, suites
from data_prep.dataset import track_of
from ksil.errors import Unavailable

X, Y = load_iris(return_X_y=True)
IRIS = pd.DataFrame(X, columns=["sepal", "sepal_width", "petal", "petal_width"])
TEXTS = [f"{'a fine film' if i % 2 else 'the match ended'} on day number {i}" for i in range(40)]


def member(path):
    ((name, entry),) = suites.members(str(path)).items()
    return DatasetSpec(name, entry["source"], entry["steps"], entry.get("encoder")), entry


@pytest.mark.parametrize(
    "name, classes, further",
    [
        ("y", Y, {}),
        ("species", np.array(list("abc"))[Y], {}),
        ("y", Y, {"leaves": np.arange(150) * 7 % 9}),
    ],
)
def test_classes_in_the_first_column_are_the_truth(tmp_path, capsys, name, classes, further):
    pd.DataFrame({name: classes, **IRIS, **further}).to_csv(tmp_path / "iris.csv", index=False)
    data = prepare_dataset(member(tmp_path / "iris.csv")[0])
    assert_array_equal(data.y, Y)
    assert_allclose(data.X[:, :4], scale(X))
    assert f"from the column '{name}'" in capsys.readouterr().err


@pytest.mark.parametrize(
    "names", [("species", "site"), ("label", "class"), ("x", "y")], ids="+".join
)
def test_the_classes_are_not_guessed_among_several(tmp_path, names):
    IRIS.assign(**{names[0]: Y, names[1]: Y % 2}).to_csv(tmp_path / "iris.csv", index=False)
    with pytest.raises(Unavailable, match="any of '{}', '{}' may be the classes".format(*names)):
        prepare_dataset(member(tmp_path / "iris.csv")[0])


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_yaml_files_ids_are_not_clustered_unless_asked(tmp_path, ending):
    path = tmp_path / f"iris.{ending}"
    getattr(IRIS.assign(id=np.arange(150) + 1, kind=Y), f"to_{ending}")(path, index=False)
    source = {"kind": "file", "path": str(path), "label": "kind"}
    assert_allclose(prepare_dataset(DatasetSpec("mine", source, [])).X, X)
    asked = load_raw_table(DatasetSpec("mine", source | {"use": ["id", "petal"]}, []))[0]
    assert list(asked) == ["id", "petal", "label"]


@pytest.mark.parametrize(
    "columns, is_texts",
    [
        ({"text": TEXTS, "split": ["train"] * 30 + ["test"] * 10}, True),
        ({"id": range(40), "review": TEXTS}, True),
        ({"size": X[:40, 0], "review": TEXTS}, False),
    ],
)
def test_a_table_of_texts_is_embedded(tmp_path, columns, is_texts):
    pd.DataFrame(columns).assign(label=np.arange(40) % 2).to_csv(tmp_path / "t.csv", index=False)
    spec, entry = member(tmp_path / "t.csv")
    assert track_of(entry) == ("texts" if is_texts else "numeric")
    table = load_raw_table(spec)[0].drop(columns="label")
    assert table.to_dict("list") == ({"text": TEXTS} if is_texts else {"size": list(X[:40, 0])})


def test_a_sample_of_texts_reuses_the_vectors_of_them_all(tmp_path, monkeypatch):
    pd.DataFrame({"text": TEXTS, "label": np.arange(40) % 2}).to_csv(tmp_path / "t.csv")
    spec = member(tmp_path / "t.csv")[0]
    calls = []

    def encode(texts):
        calls.append(len(texts))
        return np.array([[int(text.split()[-1]), 1] for text in texts])

    monkeypatch.setattr("ksil.preprocessing.encoders.load_encoder", lambda *_: encode)
    prepare_dataset(DatasetSpec("t", spec.source, [], spec.encoder))
    sample = prepare_dataset(DatasetSpec("t", spec.source, [], spec.encoder, max_rows=10))
    assert calls == [40]
    assert_array_equal(sample.X[:, 0] % 2, sample.y)


def test_an_npz_holds_a_table_or_embeddings(tmp_path):
    vectors, classes = make_blobs(90, 64, centers=3, cluster_std=5, random_state=0)
    np.savez(tmp_path / "iris.npz", X=X, y=Y)
    np.savez(tmp_path / "bert.npz", vectors=vectors, labels=classes.astype(str), ids=np.arange(90))
    assert_allclose(prepare_dataset(member(tmp_path / "iris.npz")[0]).X, scale(X))
    spec, entry = member(tmp_path / "bert.npz")
    data = prepare_dataset(spec)
    assert (track_of(entry), data.X.shape) == ("embeddings", (90, 50))
    assert_allclose(np.linalg.norm(data.X, axis=1), 1)
    assert_array_equal(data.y, classes)


@pytest.mark.parametrize(
    "arrays, cause",
    [
        ({"X": X, "ids": Y}, "`label` may be any of X, ids"),
        ({"train": X, "test": X, "y": Y}, "`features` may be any of train, test"),
        ({"X": X, "y": Y[1:]}, "a class for each row"),
        ({"X": X, "y": Y.astype(object)}, "Object arrays cannot be loaded"),
    ],
)
def test_an_unclear_npz_is_refused(tmp_path, arrays, cause):
    np.savez(tmp_path / "odd.npz", **arrays)
    with pytest.raises(Unavailable, match=cause):
        prepare_dataset(member(tmp_path / "odd.npz")[0])


def test_data_folders_are_searched_in_order(tmp_path, monkeypatch):
    for folder, names in {"a": ["both"], "b": ["both", "late"]}.items():
        (tmp_path / folder).mkdir()
        for name in names:
            IRIS.assign(label=folder).to_parquet(tmp_path / folder / f"{name}.parquet")
    monkeypatch.setenv("KSIL_DATA_DIR", os.pathsep.join(str(tmp_path / f) for f in "ab"))
    found = [load_raw_table(DatasetSpec(name, {}, []))[0]["label"][0] for name in ("both", "late")]
    assert found == ["a", "b"]
