"""No row is lost, the answers are kept, and tables show what is saved."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.metrics import adjusted_rand_score, rand_score, silhouette_score

from experiments import load_results
from experiments.harness import csv_files
from experiments.harness.errors import UsageError
from experiments.harness.store import Store
from ksil import KSil
from tests.bench import PLOT
from tests.conftest import ROOT

SMALL = ("datasets=[wine]", "methods=[kmeans,ksil]")
RUNS = (ROOT / "tests/released/results/published/main_table/runs.csv").read_text()
RESAVED = {
    "CR": RUNS.replace("\n", "\r"),
    "CRLF": RUNS.replace("\n", "\r\n"),
    "no final newline": RUNS.rstrip(),
    "semicolons": RUNS.replace(",", ";"),
    "decimal commas": RUNS.replace(",", ";").replace(".", ","),
    "tabs in UTF-16": RUNS.replace(",", "\t").encode("utf-16"),
    "BOM": RUNS.encode("utf-8-sig"),
    "blank lines": "\n" + RUNS.replace("\nwine", "\n\nwine", 1) + ",,,,\n\n",
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', RUNS),
    "columns moved": "".join(",".join(line.split(",")[::-1]) + "\n" for line in RUNS.splitlines()),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_keeps_every_row(tmp_path, form):
    store, content = Store(tmp_path), RESAVED[form]
    (tmp_path / "runs.csv").write_text(RUNS)
    expected = store.read().set_index("trial")
    (tmp_path / "runs.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    store.append([{"dataset": "d", "method": "m", "seed": 0, "ari": 0.5, "trial": "t" * 16}], {})
    store.tidy(["runs"])
    found = pd.read_csv(tmp_path / "runs.csv", index_col="trial")
    assert len(found) == len(expected) + 1 == 15
    assert_frame_equal(
        found.loc[expected.index, expected.columns],
        expected,
        check_dtype=False,
        check_index_type=False,
    )


@pytest.mark.parametrize(
    "content, cause",
    [
        (re.sub(r",0\.\d+,", ",#NUM!,", RUNS, count=1), "'#NUM!' in column sil of trial"),
        (RUNS.replace(",1,", ",one,", 1), "'one' in column seed"),
        (RUNS.replace(",", "", 30).replace("datasetmethod", "dataset,method"), "header"),
        (RUNS.replace("\nwine", "\nnote\nwine", 1), "Line 8 .* has 1 cells"),
        (RUNS.replace("\nwine", '\n"wine', 1).rstrip(), "Line 8 .* has 1 cells"),
        (re.sub(r",(\w{16}\n)", r',"\1', RUNS, count=1), "Line 2 .* never closed"),
    ],
    ids=["error cell", "word", "no header", "stray line", "stray quote", "quote before a trial"],
)
def test_a_file_that_cannot_be_read_is_named_and_left_alone(bench, folder, content, cause):
    folder.mkdir(parents=True)
    (folder / "runs.csv").write_text(content)
    status, _, err = bench(*SMALL)
    assert status == 1 and re.search(cause, err) and len(err.splitlines()) == 1
    assert (folder / "runs.csv").read_text() == content


@pytest.mark.parametrize("n_rows", [0, 1, 3])
@pytest.mark.parametrize("tail", ["", "Größe; a"], ids=["whole", "cut short"])
def test_cells_that_hold_other_separators_stay_whole(tmp_path, n_rows, tail):
    path = tmp_path / "failures.csv"
    cells = ["Größe; a|b", '# 1, "2"\t3 4']
    rows = [[*cells, f"t{i:015}"] for i in range(n_rows)]
    csv_files.CsvFile(path, ["dataset", "cause", "trial"], list(rows)).write()
    path.write_bytes(path.read_bytes() + tail.encode())
    assert csv_files.read(path).rows == rows


def test_a_trial_saved_twice_keeps_only_its_last_rows(tmp_path):
    for length in (3, 2):
        rows = [{"x": length, "position": i, "trial": "t" * 16} for i in range(length)]
        Store(tmp_path).append([], {"h": rows})
    assert csv_files.read(tmp_path / "h.csv").frame()["x"].tolist() == [2, 2]


def test_labels_centres_and_provenance_are_stored(bench, folder, tmp_path, wine):
    bench(*SMALL, "seeds=0-1")
    (folder / "runs.csv").write_text((folder / "runs.csv").read_text().replace("\n", "\r").rstrip())
    assert "0 trials to run, 4 already saved" in bench(*SMALL, "seeds=0-1")[2]
    saved = load_results(tmp_path / "out", "main_table")
    for _, row in saved.runs.iterrows():
        assert adjusted_rand_score(wine[1], saved.labels(row["trial"])) == pytest.approx(row["ari"])
    last = saved.runs.iloc[-1]
    params = json.loads(last["params"])
    assert params.pop("start") == "random_rows"
    assert_allclose(
        saved.centers(last), KSil(init="random", **params).fit(wine[0]).cluster_centers_
    )
    assert last["clusters_found"] == 3 and last["peak_mb"] > 20 and last["date"].startswith("20")
    assert json.loads(last["packages"])["numpy"] == np.__version__
    with pytest.raises(FileNotFoundError, match="published/main_table"):
        load_results(tmp_path / "out", "kpp")


def test_a_new_metric_is_scored_from_stored_labels(mine, folder, tmp_path, wine):
    mine(*SMALL, "seeds=0-1")
    before = pd.read_csv(folder / "runs.csv")
    mine.write("metric/rand.yaml", "{function: sklearn.metrics.rand_score, label: Rand}")
    mine.write("metric/classic.yaml", "function: sklearn.metrics.silhouette_score")
    mine.write("metric/own.yaml", "function: scores.own")
    mine.write("scores.py", "def own(labels): return 1 / 0")
    status, out, err = mine(*SMALL, "seeds=0-1")
    assert (
        status == 1 and "0 trials to run" in err and "the metric own on wine: ZeroDivision" in err
    )
    assert "Rand" in (folder / "main_table.md").read_text("utf-8")

    mine.write("scores.py", "def own(labels): return len(labels)")
    status, _, err = mine(*SMALL, "seeds=0-1")
    assert status == 0 and "4 are scored from their stored labels, by own." in err
    assert_frame_equal(pd.read_csv(folder / "runs.csv")[before.columns], before)
    saved = load_results(tmp_path / "out")
    expected = [
        rand_score(wine[1], saved.labels(0)),
        silhouette_score(wine[0], saved.labels(0)),
        178,
    ]
    assert saved.runs.loc[0, ["rand", "classic", "own"]].tolist() == pytest.approx(expected)


def test_a_sweep_over_seeds_ends_with_one_pooled_table(bench, folder, tmp_path):
    status, out, _ = bench("-m", *SMALL, "seeds=0,1,2")
    assert status == 0 and out.count("Clustering quality") == 1
    pooled = (folder / "summary.csv").read_text()
    assert "0 trials to run" in bench(*SMALL, "seeds=0-2")[2]
    assert (folder / "summary.csv").read_text() == pooled


def test_a_sweep_over_a_parameter_keeps_its_values_apart(bench, folder):
    bench(*SMALL, "seeds=0-1")
    assert bench("-m", *SMALL, "seeds=0-1", "method.ksil.params.learning_rate=0.2,3")[0] == 0
    table = (folder / "main_table.md").read_text("utf-8")
    labels = re.findall(r"^\|[^|]*\| ([kK][^|]*) \|", table, re.MULTILINE)
    assert labels == ["k-means", "K-Sil (learning_rate=0.2)", "K-Sil (learning_rate=3)"]
    runs = pd.read_csv(folder / "runs.csv").query("method == 'ksil'")
    assert sorted(runs["param_learning_rate"]) == [0.2, 0.2, 3, 3]
    bench(*PLOT)
    assert (folder / "main_table.md").read_text("utf-8") == table


def test_rows_that_do_not_belong_together_are_marked(bench, folder):
    bench("datasets=[wine,breast_cancer]", "methods=[kmeans,ksil]", "seeds=0-1")
    bench("datasets=[wine]", "methods=[ksil]", "seeds=0", "method.ksil.params.temperature=5")
    note = " ".join(bench(*PLOT)[1].split())
    assert "temperature=5 was set only for wine" in note and "seeds differ on wine" in note
    bench("datasets=[wine]", "methods=[ksil]", "seeds=0", "dataset.wine.steps=[]")
    assert "no results for kmeans on wine" in bench(*PLOT)[1]


def test_rows_outlive_their_manifest(bench, folder, tmp_path):
    bench(*SMALL, "seeds=0-1")
    (folder / "manifest.json").unlink()
    assert "settings of some rows are not recorded" in bench(*PLOT)[1]
    assert len(load_results(tmp_path / "out").runs) == 4
    assert "0 trials to run" in bench(*SMALL, "seeds=0-1")[2]
    (folder / "answers.sqlite").write_text("nonsense" * 99)
    with pytest.raises(UsageError, match="Move it"):
        load_results(tmp_path / "out")


def test_borrowed_results_are_marked(bench, folder):
    shutil.copytree(ROOT / "tests/released/results/published/main_table", folder)
    assert bench("action=plot")[0] == 0
    assert "reference" not in (folder / "main_table.md").read_text("utf-8")
    borrowed = [path for path in folder.parent.glob("*/*.*") if path.parent != folder]
    texts = [path for path in borrowed if path.suffix in (".md", ".tex", ".csv")]
    assert len(texts) > 10
    assert [path for path in texts if "reference run" not in path.read_text("utf-8")] == []


def test_drawing_imports_no_estimator(bench, tmp_path):
    bench(*SMALL, "seeds=0")
    code = (
        "import sys; from experiments.cli import main; main()\n"
        "print({'ksil.estimator', 'baselines', 'sklearn.cluster'} & set(sys.modules))"
    )
    words = ["action=plot", "datasets=[wine]", f"results_dir={tmp_path / 'out'}"]
    assert subprocess.check_output([sys.executable, "-c", code, *words], text=True).endswith(
        "set()\n"
    )
