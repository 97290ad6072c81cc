"""What was written against a release, or stored by one, still works."""

from zipfile import ZipFile

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import ksil
from ksil.recipe.model_file import save
from tests.conftest import ROOT

RELEASED = ROOT / "tests/released"


@pytest.mark.parametrize("name", ["as-is", "pca", "umap"])
def test_released_models_predict_as_they_did(command, name):
    models = RELEASED / "models"
    assert (
        command("predict", models / f"{name}.ksil", models / "boxes.csv", "-o", "out.csv")[0] == 0
    )
    expected = pd.read_csv(models / f"{name}.csv")
    assert_frame_equal(pd.read_csv("out.csv"), expected, atol=2e-4)
    assert_array_equal(ksil.load(models / f"{name}.ksil").predict(expected), expected["cluster"])


@pytest.mark.parametrize(
    "name, rows", [("consensus", "new_parcels"), ("as-is", "new_parcels"), ("pieces", "moons")]
)
def test_models_of_format_2_predict_as_they_did_and_save_the_same_keys(name, rows, tmp_path):
    models = RELEASED / "1c46411/models"
    expected, model = pd.read_csv(models / f"{name}.csv"), ksil.load(models / f"{name}.ksil")
    model.apply(models / f"{rows}.csv", output=tmp_path / "out.csv")
    assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), expected, atol=2e-4)
    save(model, tmp_path / "m")
    with ZipFile(models / f"{name}.ksil") as released, ZipFile(tmp_path / "m") as ours:
        assert sorted(ours.namelist()) == sorted(released.namelist())


@pytest.mark.parametrize(
    "name, rows",
    [
        ("consensus", "../../1c46411/models/new_parcels.csv"),
        ("steered", "../../1c46411/models/new_parcels.csv"),
        ("like", "../../1c46411/models/new_parcels.csv"),
        ("pieces", "../../1c46411/models/moons.csv"),
        ("embedding", "notes.csv"),
    ],
)
def test_models_of_format_3_open_whole_and_are_saved_whole(name, rows, tmp_path):
    models = RELEASED / "3ac0057/models"
    released = ksil.load(models / f"{name}.ksil")
    save(released, tmp_path / "m")
    for model in (released, ksil.load(tmp_path / "m")):
        model.apply(models / rows).write(tmp_path / "out.csv", memberships=True)
        expected = pd.read_csv(models / f"{name}.csv")
        assert_frame_equal(pd.read_csv(tmp_path / "out.csv"), expected, atol=2e-4)
        if name != "embedding":
            rules = pd.read_csv(models / f"{name}.rules.csv", keep_default_na=False)
            assert model.rules["rule"].tolist() == rules["rule"].tolist()


def test_a_steered_model_of_format_3_steers_a_new_fit():
    rows = RELEASED / "1c46411/models/new_parcels.csv"
    models = RELEASED / "3ac0057/models"
    refitted = ksil.cluster(rows, like=models / "steered.ksil")
    assert refitted.names == list(ksil.load(models / "like.ksil").names)


def test_a_model_of_texts_of_format_3_predicts_as_it_did():
    pytest.importorskip("sentence_transformers", reason="the text extra is not installed")
    models = RELEASED / "3ac0057/models"
    try:
        labels = ksil.load(models / "text.ksil").apply(models / "notes.csv").labels
    except ksil.errors.Unavailable as error:
        pytest.skip(str(error))
    assert_array_equal(labels, pd.read_csv(models / "text.csv")["cluster"])
