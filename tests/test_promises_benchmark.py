"""The cache and the results that each release stored still open, whole."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.metrics import adjusted_rand_score

from data_prep import DatasetSpec, prepare
from experiments import load_results
from ksil.preprocessing import encoders
from tests.bench import PLOT
from tests.conftest import ROOT

RELEASED = ROOT / "tests/released"
FORMAT_2 = RELEASED / "1c46411/results"
LAST_OF_FORMAT_2 = RELEASED / "3ac0057"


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
    spec = DatasetSpec("wine", {"kind": "sklearn", "loader": "load_wine"}, steps)
    X = prepare.prepare_dataset(spec).X
    assert X.var(axis=0, ddof=1) == pytest.approx([4.73, 2.51], abs=0.01)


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


@pytest.fixture
def format_2(tmp_path):
    return shutil.copytree(FORMAT_2, tmp_path / "out")


def test_results_of_format_2_open_whole_with_their_labels(format_2, wine):
    saved = load_results(format_2)
    stored = pd.read_csv(format_2 / "published/main_table/runs.csv", index_col="trial")
    assert len(saved.runs) == len(stored) == 18
    assert_frame_equal(
        saved.runs.set_index("trial").loc[stored.index, stored.columns], stored, check_dtype=False
    )
    assert set(saved.runs["commit"].str[:7]) == {"1c46411"}
    for _, row in saved.runs.query("dataset == 'wine'").iterrows():
        assert adjusted_rand_score(wine[1], saved.labels(row)) == pytest.approx(row["ari"])
        assert saved.centers(row).shape == (3, 13)
    history = pd.read_csv(format_2 / "published/convergence/history.csv")
    assert len(load_results(format_2, "convergence").table("history")) == len(history)


@pytest.mark.parametrize("name", ["main_table", "convergence"])
def test_results_of_format_2_draw_the_same_tables(bench, format_2, name):
    folder = format_2 / "published" / name
    drawn = [folder / file for file in (folder / ".drawn").read_text().splitlines()]

    def content(path):
        """Of a LaTeX table, the rows of numbers: its frame is now one for two columns."""
        text = path.read_text("utf-8")
        return re.findall(r"^.* & .*\d.*\\\\", text, re.M) if path.suffix == ".tex" else text

    before = {path: content(path) for path in drawn if path.exists()}
    for path in before:
        path.unlink()
    assert bench(f"experiment={name}", "action=plot")[0] == 0
    assert len(before) > 2 and {path: content(path) for path in before} == before


def test_a_new_run_keeps_the_rows_of_format_2_and_gives_their_scores(bench, format_2):
    before = load_results(format_2).runs
    words = ("datasets=[wine,breast_cancer]", "methods=[kmeans,lof_kmeans,ksil]", "seeds=0-2")
    assert bench(*words)[0] == 0
    after = load_results(format_2)
    assert set(before["trial"]) < set(after.all_runs["trial"])
    # Their last bits depend on the processor.
    scores = [name for name in after.results.metrics if name in before]
    assert_frame_equal(after.runs[scores], before[scores], atol=1e-8, rtol=0)


@pytest.fixture(params=["folder", "archive"])
def of_3ac0057(request, bench, tmp_path):
    """A results_dir with that release's results: its own folder, or its archive merged."""
    if request.param == "folder":
        return shutil.copytree(LAST_OF_FORMAT_2 / "results", tmp_path / "out")
    status, _, err = bench("action=merge", f"against={LAST_OF_FORMAT_2 / 'ksil-results.zip'}")
    assert status == 0, err
    return tmp_path / "out"


def test_swept_served_and_failed_trials_of_format_2_open_whole(of_3ac0057, wine):
    for name in ("main_table", "leaderboard"):
        path = LAST_OF_FORMAT_2 / "results/published" / name / "runs.csv"
        stored = pd.read_csv(path, index_col="trial").drop(columns=["seconds", "own_mb"])
        runs = load_results(of_3ac0057, name).all_runs.set_index("trial")
        assert len(runs) == len(stored)
        assert_frame_equal(runs.loc[stored.index, stored.columns], stored, check_dtype=False)
    assert set(runs.dropna(subset="reference")["method"]) == {"ward", "kmeans_10"}

    saved = load_results(of_3ac0057)
    assert set(saved.runs["variant"]) == {"kmeans", "ksil[temperature=1]", "ksil[temperature=4]"}
    assert saved.failures["method"].tolist() == ["gmm", "gmm"]
    for _, row in saved.runs.iterrows():
        assert adjusted_rand_score(wine[1], saved.labels(row)) == pytest.approx(row["ari"])


@pytest.mark.parametrize("name", ["main_table", "leaderboard"])
def test_swept_served_and_failed_trials_of_format_2_draw_the_same(bench, of_3ac0057, name):
    theirs, ours = (
        root / "published" / name for root in (LAST_OF_FORMAT_2 / "results", of_3ac0057)
    )
    (ours / f"{name}.md").unlink(missing_ok=True)
    assert bench(f"experiment={name}", *PLOT)[0] == 0
    tables = [(folder / f"{name}.md").read_text("utf-8") for folder in (ours, theirs)]
    cells = [[line for line in table.splitlines() if line.startswith("|")] for table in tables]
    assert cells[0] == cells[1] != []
    summaries = (
        pd.read_csv(folder / "summary.csv").query("metric not in ['seconds', 'own_mb']")
        for folder in (ours, theirs)
    )
    assert_frame_equal(*(summary.reset_index(drop=True) for summary in summaries))
