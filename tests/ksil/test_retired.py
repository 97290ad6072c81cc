"""What `ksil/_compat` keeps for released programs still gives the right answers."""

import importlib
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ksil
from tests.conftest import ROOT

MODELS = ROOT / "tests/released/1c46411/models"


def released(path):
    return importlib.import_module(f"ksil.{path}")


@pytest.fixture(scope="module")
def result():
    return ksil.cluster(MODELS / "parcels.csv", 3, dates=True)


def test_the_temperatures_schedule():
    temperature = released("temperature")
    assert temperature.max_temperature(10, "log") == pytest.approx(2 * math.log(10) * 10 / 9)
    assert temperature.next_temperature(1, 0.5, None, 10, 0.2, "log") == 1
    assert temperature.next_temperature(1, 0.75, 0.5, 10, 0.2, "sqrt") == pytest.approx(math.e**0.1)


def test_coasting(wine):
    points = released("points").LocalPoints(wine[0])
    assert points.can_coast(3)
    centers, _, taken = points.coast(wine[0][[0, 70, 150]], released("points").Course(2))
    assert taken.steps == 2
    assert_array_equal(centers, released("lloyd").lloyd(points, wine[0][[0, 70, 150]], 2)[0])
    assert released("kernels.board").new_board(2)[released("kernels.board").THREADS] == 2


def test_traits_and_keywords(result):
    traits, labels = released("command.report.traits"), np.array([0, 0, 1, 1])
    found = traits.column_traits(np.array([[1.0], [1], [3], [3]]), ["size"], labels)
    assert found[1] == [("size", 3, 1, 1)] and found[0][0].name == "low size"
    texts = ["red apple", "green apple", "blue whale", "grey whale"]
    assert traits.keywords(texts * 5, np.tile(labels, 5))[1][0] == "whale"
    assert [each.name for each in traits.sketches(result.data, result.labels, 3)] == result.names


def test_codings_as_mappings():
    codings = released("tables.codings")
    towns = pd.Series(["Bern", "Graz", "bern", "Bern", None])
    category = codings.level_coding(towns, (), False)
    assert category == {"kind": "category", "levels": ["Bern", "Graz"]}
    assert_array_equal(codings.encode(towns, category, "town", ())[:, 0], [0, 1, 0, 0, np.nan])
    assert codings.level_coding(pd.Series(["yes", "no"]), (), False) == {"kind": "flag"}
    assert codings.width_of(codings.list_coding([codings.list_width("[1, 2]")])) == 2
    assert codings.date_coding(pd.Series(["13/01/2024"]), "day")["day_first"]


def test_features_with_codings(result):
    features, options = released("tables.features"), released("tables.table").ReadOptions()
    table = released("tables.readers").read_table(MODELS / "parcels.csv", options)
    chosen = features.choose_features(table, options, {}, mixed=True, dates=True)
    assert_array_equal(np.sort(chosen.X), np.sort(result.data.X))  # Its columns are reordered.
    coded = features.find_codings(table, options, chosen.positions)
    assert coded == chosen.codings and coded[4] == {"kind": "flag"}
    assert_array_equal(features.named_features(table, options, chosen.positions, coded).X, chosen.X)


def test_a_sources_layout_and_profiles(result):
    source, profiles = result.model.source, released("recipe.profiles")
    assert source.coding("shape") == {"kind": "list", "width": 3} and source.coding("grams") == {}
    assert source.width == 9 and source.owners[source.spans["shape"]] == ["shape"] * 3
    columns = profiles.columns_of(result.data)
    assert [column.name for column in columns if column.is_flag] == ["fragile", "signed"]
    assert [column.name for column in columns if column.is_date] == ["sent"]
    assert profiles.Column("on", np.array([0.0, 1]), {}).levels == ["0", "1"]
    assert profiles.figure(1234.5678) == "1,235"


def test_misfits_and_drift(result):
    misfits, new = released("recipe.misfits"), result.apply(MODELS / "new_parcels.csv")
    norms, (labels, _, remoteness) = new.model.norms, new.placed
    assert isinstance(norms, released("recipe.norms").Norms)
    found = misfits.Misfits(norms, dict(new.model.steps)["tame"], new.data, remoteness)
    assert [found.reason(row) for row in found.worst_first(remoteness)] == new.misfits.tolist()
    assert "depot is moon, a new category" in new.misfits.tolist()
    assert len(misfits.measures(new.model.source, new.data.X, labels)) == 2
    same = result.data, result.labels
    assert misfits.drift(norms, *same, result.placed.remoteness) == ""
    assert "the distance" in misfits.drift(norms, *same, result.placed.remoteness + 5)


def test_the_vote_on_views_made_at_once(wine):
    consensus = released("recipe.consensus")
    views = consensus.Views.of(wine[0]).take(np.arange(0, 178, 2))
    shapes = consensus.agree(
        views, 3, lambda X, k: ksil.KSil(k, random_state=0).fit_predict(X), consensus.Parts()
    )
    assert ksil.metrics.accuracy(wine[1][::2], shapes.assign(views.shaped)[0]) > 0.85


def test_the_report_from_a_result_or_its_parts(result, tmp_path):
    page, rows = released("report.page"), released("report.rows")
    page.write_page(tmp_path / "a.html", result, ["A finding."])
    page.write_report(tmp_path / "b.html", result.data, result.fitted, *result.placed[:2], ["Odd."])
    assert "<li>A finding.</li>" in (tmp_path / "a.html").read_text("utf-8")
    assert (tmp_path / "b.html").read_text("utf-8").count("<section") == 3
    assert [each["name"] for each in released("report.clusters").describe(result)] == result.names
    assert rows.shown_columns(result.data, ["length"], 2) == [0, 2]
    assert rows.cells_of(result.data, [2], [0]) == [["P000"]]
    assert rows.pictures_of(result.data, np.arange(2), 32) == []
    assert released("recipe.summary").roll(np.array([0, 0]), ["all"])[1].split() == [
        "0",
        "2",
        "all",
    ]


def test_the_estimators_model_and_an_older_pickle_of_it(wine):
    fitted = ksil.AutoKSil(3).fit(wine[0])
    assert not hasattr(ksil.AutoKSil(), "model_")
    assert_array_equal(fitted.model_.assign(wine[0])[0], fitted.labels_)
    assert_allclose(fitted.model_.centers, fitted.partition_.centers)
    vars(fitted)["model_"] = fitted.model_
    del fitted.partition_, fitted.training_summary_
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(wine[0]), fitted.labels_)


def test_a_star_import_and_a_packages_attribute_give_former_names():
    names = {}
    exec("from ksil.recipe.model import *", names)
    assert names["load"] is ksil.load and names["Model"] is ksil.Model
    assert released("recipe").candidates is released("auto.candidates")
    assert ksil.display.terminal.note is ksil.support.terminal.say
