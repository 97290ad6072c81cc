"""What was written against a release, or stored by one, still works."""

import shutil
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import ksil
from data_prep import prepare
from ksil.preprocessing import encoders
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


def test_released_cache_entries_are_found(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "cache", tmp_path / "cache")
    monkeypatch.setattr(encoders, "load_encoder", None)
    texts = ["A dog barks.", "Shares fell."]
    vectors = encoders.embed("text", texts, encoders.DEFAULT_ENCODERS["text"])
    assert np.linalg.norm(vectors, axis=1) == pytest.approx([1, 1], abs=1e-5)

    monkeypatch.setattr(prepare, "fit_step", None)
    versions = {"numpy": "2.4.6", "scikit-learn": "1.9.1"}  # They are part of an entry's name.
    monkeypatch.setattr(prepare, "library_versions", lambda steps: versions)
    steps = ["zscore", {"pca": {"dimensions": 2}}]
    recipe = prepare.Recipe("wine", {"kind": "sklearn", "loader": "load_wine"}, steps)
    assert prepare.prepare(recipe).X.var(axis=0, ddof=1) == pytest.approx([4.73, 2.51], abs=0.01)


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED / "results", tmp_path / "out") / "published"


@pytest.mark.parametrize(
    "name, words",
    [
        ("main_table", ["datasets=[wine,breast_cancer]", "methods=[kmeans,ksil]"]),
        ("convergence", ["datasets=[wine]"]),
    ],
)
def test_released_results_draw_the_same_tables(bench, released, name, words):
    drawn = [*(released / name).glob("*.md"), released / name / "summary.csv"]
    before = {path: path.read_text("utf-8") for path in drawn}
    for path in drawn:
        path.unlink()
    assert bench(f"experiment={name}", "action=plot", *words)[0] == 0
    assert {path: path.read_text("utf-8") for path in drawn} == before


def test_released_rows_survive_a_new_run(bench, released):
    before = pd.read_csv(released / "main_table/runs.csv", index_col="trial")
    assert bench("datasets=[wine]", "methods=[kmeans,ksil]", "seeds=0-3")[0] == 0
    after = pd.read_csv(released / "main_table/runs.csv", index_col="trial")
    assert_frame_equal(after.loc[before.index, before.columns], before)


def test_the_main_table_has_not_moved(bench, tmp_path):
    bench("datasets=[wine,breast_cancer]", "methods=[kmeans,ksil]", "seeds=0-2")
    ours, theirs = (
        pd.read_csv(root / "published/main_table/summary.csv")
        .query("metric not in ['seconds', 'nca']")
        .reset_index(drop=True)
        for root in (tmp_path / "out", RELEASED / "results")
    )
    assert_frame_equal(ours, theirs, atol=1e-8, rtol=0)  # The last bits depend on the processor.


def test_a_released_study_runs_as_an_outside_experiment(bench, tmp_path):
    (tmp_path / "mine/experiment").mkdir(parents=True)
    shutil.copy(RELEASED / "outside_experiment.py", tmp_path / "mine/rates.py")
    (tmp_path / "mine/experiment/rates.yaml").write_text(
        "{name: rates, module: rates, datasets: [wine], methods: [ksil], values: [0.1, 0.3]}"
    )
    status, out, err = bench(
        "--config-dir", str(tmp_path / "mine"), "experiment=rates", "seeds=0-1"
    )
    assert status == 0, err
    assert "η = 0.1" in out and "η = 0.3" in out
    assert (tmp_path / "out/published/rates/learning_rate.png").exists()
