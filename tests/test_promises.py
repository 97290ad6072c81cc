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
