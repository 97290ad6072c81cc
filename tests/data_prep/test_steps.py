"""Steps on mixed tables, and the recipe's whole preparation as one step."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from data_prep import DatasetSpec, prepare_dataset
from ksil import AutoKSil
from ksil.auto.preparation import Prepared
from ksil.recipe.options import Options
from ksil.tables.table import table_of


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    classes = np.arange(200) % 2
    columns = {f"x{i}": rng.normal(2 * classes) for i in range(3)}
    columns["income"] = np.exp(rng.normal(classes))
    columns["colour"] = np.array(["red", "green", "blue"])[classes + (rng.random(200) < 0.3)]
    return pd.DataFrame(columns).round(4).assign(label=classes)


@pytest.fixture
def prepared(tmp_path):
    def prepare(table, *steps):
        table.to_csv(tmp_path / "t.csv", index=False)
        source = {"kind": "table", "path": str(tmp_path / "t.csv")}
        return prepare_dataset(DatasetSpec("my/t", source, list(steps)))

    return prepare


def test_steps_before_zscore_change_only_a_mixed_tables_numbers(table, prepared):
    X = prepared(table, "unskew", "zscore").X
    assert_allclose(X[:, :4], prepared(table.drop(columns="colour"), "unskew", "zscore").X)
    assert_allclose(X[:, 4:], prepared(table, "zscore").X[:, 4:])


def test_the_recipe_step_gives_the_rows_that_the_recipe_clusters(table, prepared):
    data = prepared(table.assign(copy=3 * table["x0"] + 1), "recipe")
    model = AutoKSil().fit(data.frame)
    rows = model.columns_.encode(table_of(data.frame), Options()).X
    assert data.X.shape == (200, 7)
    assert_allclose(data.X, Prepared(model.preparation_, rows)[:])


def test_the_recipe_step_takes_codes_for_gaps_and_keeps_every_row(table, prepared):
    table = table.drop(columns="colour")
    coded, gappy = table.copy(), table.copy()
    coded.loc[:9, "x1"], gappy.loc[:9, "x1"] = -999, np.nan
    assert_allclose(pdist(prepared(coded, "recipe").X), pdist(prepared(gappy, "recipe").X))
    gappy.iloc[20, :4] = np.nan
    assert prepared(gappy, "recipe").X.shape == (200, 4)


def test_an_edit_to_the_recipe_changes_the_hash_only_with_the_matrix(table, prepared, monkeypatch):
    before = prepared(table, "recipe").content_hash
    monkeypatch.setattr("data_prep.prepare.recipe_version", lambda: "another comment")
    assert prepared(table, "recipe").content_hash == before
    monkeypatch.setattr("data_prep.prepare.recipe_version", lambda: "another limit")
    monkeypatch.setattr("ksil.preprocessing.scaling._MAX_SKEW", 100)
    assert prepared(table, "recipe").content_hash != before
