import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from base64 import b64decode

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from baselines.mixture import FullMixture
from data_prep import suites
from data_prep.dataset import DatasetSpec
from data_prep.prepare import prepare_dataset
from experiments import job, load_results
from experiments.display.comparison import too_few
from experiments.display.tuning import chosen_elsewhere
from ksil.metrics import normalized_clustering_accuracy
from tests.conftest import ROOT

CUT = """
class Cut:
    def __init__(self, column=1, fails_on=0):
        self.column, self.fails_on = column, fails_on

    def fit_predict(self, X):
        assert len(X) != self.fails_on
        return X[:, self.column] > 0
"""


@pytest.fixture
def board(tmp_path):
    return tmp_path / "out/published/leaderboard"


@pytest.fixture
def squares(mine, tmp_path):
    """Seven tables of four corners. The classes follow column 0 in five, and column 1 in two."""
    (tmp_path / "data").mkdir()
    for i in range(7):
        corners = np.tile([[0, 0], [0, 9], [9, 0], [9, 9]], (5 + i, 1))
        table = pd.DataFrame(
            corners + np.random.default_rng(i).random(corners.shape), columns=["x", "y"]
        )
        table.assign(label=corners[:, int(i >= 5)]).to_csv(tmp_path / f"data/s{i}.csv", index=False)
    mine.write("cut.py", CUT)
    mine.write("method/cut.yaml", "{estimator: cut.Cut, label: αβΓ <b>, grid: {column: [0, 1]}}")
    mine.write("method/left.yaml", "{estimator: cut.Cut, params: {column: 0, fails_on: 20}}")
    return f"datasets=[{tmp_path / 'data'}]"


def test_a_grid_gives_three_figures_and_its_default_is_ranked(mine, squares, board, bench):
    status, out, err = mine("experiment=leaderboard", squares, "methods=[cut,left]", "seeds=0-1")
    assert status == 1 and "Failed: left on data/s0" in err
    assert set(pd.read_csv(board / "runs.csv")["param_column"].dropna()) == {0, 1}
    tuning = pd.read_csv(board / "tuning.csv").iloc[0]
    assert (tuning["default_setting"], tuning["best_setting"]) == ("column=1", "column=0")
    # A cut across the classes scores just under 0.
    assert tuning[["default", "chosen_elsewhere", "ceiling"]].tolist() == pytest.approx(
        [2 / 7, 5 / 7, 1], abs=0.04
    )
    ranks = pd.read_csv(board / "leaderboard.csv", index_col="method")["rank"]
    assert ranks.to_dict() == pytest.approx({"left": 10 / 7, "cut[column=1]": 11 / 7})
    assert "is number 2 of 2" in out and "a ceiling" in (board / "tuning.md").read_text("utf-8")
    assert (board / "sensitivity.png").exists() and (board / "quality_time.png").exists()

    latex = (board / "scores_ari.tex").read_text("utf-8")
    for part in (
        r"\label{tab:leaderboard-ari}",
        "over 2 seeds",
        "Too few seeds",
        "Mean rank",
        r"\textbf{1.000 $\pm$ .000}",
    ):
        assert part in latex
    page = (board / "leaderboard.html").read_text("utf-8")
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert "αβΓ <b>" not in page and not re.search(r'(src|href)="http', page)
    plane = data["datasets"][1]["plane"]
    assert plane["truths"][0]["labels"] == plane["answers"][1]["labels"]
    assert "| left ° |" in (board / "leaderboard.md").read_text("utf-8")
    assert "AssertionError" not in latex and "Failed: left on data/s0" in latex

    assert bench("experiment=leaderboard", "action=plot", "experiment.focus=left")[0] == 0
    assert pd.read_csv(board / "paired_tests.csv")[
        ["ahead", "level", "behind"]
    ].to_numpy().tolist() == [[4, 1, 2]]
    assert (
        "Unknown focus" in bench("experiment=leaderboard", "action=plot", "experiment.focus=lft")[2]
    )


def test_a_setting_is_chosen_without_the_datasets_own_score():
    scores = pd.DataFrame({"a": [1.0, 0, 0], "b": [0, 0.2, 0.2]})
    assert chosen_elsewhere(scores).tolist() == ["b", "a", "a"]


@pytest.mark.parametrize(
    "count, rivals, is_enough", [(5, 1, False), (6, 1, True), (8, 9, False), (9, 9, True)]
)
def test_too_few_pairs_are_named(count, rivals, is_enough):
    assert (too_few(count, "seed", rivals) == "") == is_enough


def test_the_manuals_example_runs_on_suites(mine, shared, board, monkeypatch, tmp_path):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    page = (ROOT / "docs/leaderboard.md").read_text("utf-8")
    for name, content in re.findall(r"`my_conf/(\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        mine.write(name, content)
    words = shlex.split(re.search(r"^ksil-bench --config-dir my_conf (.*)", page, re.MULTILINE)[1])
    # UMAP and EVoC would compile for minutes, and the grids would triple the fits.
    field = "experiment.methods=[ward,spectral,gmm_full,birch,minibatch_kmeans,hdbscan]"
    datasets = "datasets=[sipu/compound,graves/ring_n*,jeon/zoo]"
    words += [
        field,
        "experiment.grids=null",
        "experiment.prepared=false",
        datasets,
        "seeds=0",
        "max_rows=500",
        "reuse=false",
    ]
    status, out, err = mine(*words)
    assert status == 0, err
    assert "PCA k-means (variance=0.9) is number" in out and "Too few datasets" in out
    saved = load_results(tmp_path / "out", "leaderboard")
    assert {"ward", "spectral", "gmm_full", "birch", "minibatch_kmeans", "hdbscan"} < set(
        saved.runs["method"]
    )

    def prepared(name):
        entry = suites.entry_of(name)
        return prepare_dataset(DatasetSpec(name, entry["source"], entry["steps"], max_rows=500))

    rows = saved.all_runs.query("dataset == 'sipu/compound' and method == 'ward'")
    assert sorted(rows["k"]) == [4, 5, 6]
    data = prepared("sipu/compound")
    scores = [
        adjusted_rand_score(y[y >= 0], saved.labels(row)[y >= 0])
        for _, row in rows.iterrows()
        for y in data.labelings(row["k"])
    ]
    best = saved.runs.query("dataset == 'sipu/compound' and method == 'ward'")["ari"]
    assert len(scores) == 5 and best.item() == pytest.approx(max(scores))

    noisy, y = (
        saved.runs.query("dataset == 'graves/ring_noisy'").iloc[0],
        prepared("graves/ring_noisy").y,
    )
    assert noisy["k"] == 2 and len(y) == 500 and (y < 0).any()
    assert noisy["ari"] == pytest.approx(
        adjusted_rand_score(y[y >= 0], saved.labels(noisy)[y >= 0])
    )


def test_a_sweeper_gets_the_changed_methods_score(bench, monkeypatch, folder):
    receipts, perform = [], job.perform
    monkeypatch.setattr(
        job, "perform", lambda *args: receipts.append(perform(*args)) or receipts[-1]
    )
    words = ("datasets=[wine]", "methods=[kmeans,ksil]", "seeds=0-1", "objective=nmi")
    assert bench("-m", *words, "method.ksil.params.temperature=0.1,3")[0] == 0
    means = pd.read_csv(folder / "runs.csv").groupby("param_temperature")["nmi"].mean()
    assert [receipt.score for receipt in receipts] == pytest.approx(means.tolist())
    assert (folder / "sensitivity.png").exists()


def test_the_catalogue_is_listed(bench, monkeypatch):
    monkeypatch.setattr("ksil.support.terminal.tables._width", 80)
    status, out, _ = bench("action=list")
    assert status == 0
    assert {"sipu/a3", "jeon/zoo", "wine", "hdbscan", "nca", "leaderboard"} <= set(out.split())
    assert {"huggingface", "Columns", "sklearn.cluster.AgglomerativeClustering"} <= set(out.split())


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
def test_the_shell_completes():
    script = (
        'eval "$(python run.py -sc install=bash)"\n'
        'export COMP_LINE="python run.py experiment=lea"\n'
        "COMP_POINT=${#COMP_LINE} COMP_CWORD=2 hydra_bash_completion; echo ${COMPREPLY[@]}"
    )
    env = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    assert subprocess.check_output(
        ["bash", "-c", script], cwd=ROOT, env=env, text=True
    ).split() == ["experiment=leaderboard"]


def test_nca_by_hand_and_against_its_author():
    # Recalls of 2/3 and 1.
    assert normalized_clustering_accuracy([0, 0, 0, 1], [5, 5, 7, 7]) == pytest.approx(2 / 3)
    for labels in ([0, 0, 0, 0], [0, 1, 2, 3]):
        assert np.isnan(normalized_clustering_accuracy([0, 0, 1, 2], labels))
    genieclust = pytest.importorskip("genieclust", reason="genieclust is not installed")
    truth, labels = np.random.default_rng(0).integers(0, 5, (2, 200))
    expected = genieclust.compare_partitions.normalized_clustering_accuracy(truth, labels)
    assert normalized_clustering_accuracy(truth, labels) == pytest.approx(expected)


def test_the_full_mixture_of_wide_data_is_scikit_learns():
    X = np.random.default_rng(0).normal(size=(30, 90))
    expected = GaussianMixture(3, random_state=1).fit_predict(X)
    assert (FullMixture(3, random_state=1).fit_predict(X) == expected).all()


def test_parts_run_apart_and_each_method_gets_its_own_trials(mine, board, tmp_path):
    rng = np.random.default_rng(0)
    y = np.arange(60) % 2
    table = pd.DataFrame({"x": np.exp(3 * y + rng.random(60) * 2), "z": rng.random(60), "label": y})
    (tmp_path / "data").mkdir()
    table.to_csv(tmp_path / "data/large.csv", index=False)
    table[:30].assign(z=list("aab" * 10)).to_csv(tmp_path / "data/mixed.csv", index=False)
    mine.write("cut.py", CUT)
    mine.write("method/cut.yaml", "{estimator: cut.Cut, runs_on: [mixed]}")
    words = ["experiment=leaderboard", f"datasets=[{tmp_path / 'data'}]", "experiment.max_rows=40"]
    words += ["experiment.methods=[kmeans_10,ward]", "experiment.grids=null", "seeds=0-1"]
    assert mine(*words, "experiment.prepared=false", "experiment.all_rows=false")[0] == 0
    status, out, errors = mine(*words)
    assert status == 0 and "6 trials to run, 10 already saved" in errors and "Partial" not in out
    runs = pd.read_csv(board / "runs.csv")
    assert set(runs.query("method == 'cut'")["dataset"]) == {"data/mixed"}
    whole = runs.query("part == 'all_rows'")
    assert whole[["dataset", "method", "seed"]].to_numpy().tolist() == [
        ["data/large", "kmeans_10", 0]
    ]
    assert len(load_results(tmp_path / "out", "leaderboard").labels(whole.iloc[0])) == 60
    assert list(pd.read_csv(board / "datasets.csv")["rows"]) == [40, 30]


def test_a_picture_has_its_own_score_and_the_labeling_that_gave_it(
    bench, shared, board, monkeypatch
):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    words = ["datasets=[sipu/r15]", "methods=[ward,kmeans]", "seeds=0-2", "reuse=false"]
    assert bench("experiment=leaderboard", *words)[0] == 0
    page = (board / "leaderboard.html").read_text("utf-8")
    (r15,) = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["datasets"]
    truths, answers = r15["plane"]["truths"], r15["plane"]["answers"]
    assert [truth["classes"] for truth in truths] == [15, 9, 8]
    for answer in answers:
        drawn = (list(b64decode(each["labels"])) for each in (truths[answer["truth"]], answer))
        assert adjusted_rand_score(*drawn) == pytest.approx(answer["score"], abs=1e-5)
    assert answers[0]["score"] == 1 and truths[answers[0]["truth"]]["classes"] < 15
    assert answers[1]["score"] != r15["cells"][1]["score"]  # That is the mean over the seeds.
