"""A method may be a class, a function or a command."""

import json
import os
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from data_prep import Dataset, DatasetSpec
from experiments import Method, Trial, UsageError, load_results
from experiments.harness import fingerprints
from experiments.harness.config.command import CommandError
from experiments.harness.execute.batch import Orders, run_batch
from experiments.harness.identity import of_command
from tests.experiments.harness.test_workers import is_running, wait_until

NEAREST = """
import random, sys

def cluster(X, k, seed, power=2):
    rows = [list(row) for row in X]
    centers = random.Random(seed).sample(rows, k)
    gap = lambda row, center: sum(abs(a - b) ** power for a, b in zip(row, center))
    return [min(range(k), key=lambda j: gap(row, centers[j])) for row in rows]

class Nearest:
    def __init__(self, k=8, seed=None, power=2):
        self.settings = k, seed, power
    def fit_predict(self, X):
        return cluster(X, *self.settings)

if __name__ == "__main__":
    data, k, seed, power, labels = sys.argv[1:]
    X = [map(float, line.split(",")) for line in open(data)]
    print(*cluster(X, int(k), int(seed), int(power)), sep="\\n", file=open(labels, "w"))
"""
HANGING = """
import subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
open("note", "w").write(f"{child.pid} {sys.argv[1]}")
child.wait()
"""
WINE = ("datasets=[wine]", "seeds=0-1")


def command_yaml(*words):
    return f"command: {json.dumps([sys.executable, *words])}\n"


def python(code, *words, **params):
    line = f"{sys.executable} -c '{code}' {{data}} {{labels}} {' '.join(words)}"
    return Method("m", line, params, form="command")


def test_the_three_forms_give_the_same_scores(mine, tmp_path):
    mine.write("nearest.py", NEAREST)
    shared = "params: {power: 2}\nablations: {manhattan: {power: 1}}\n"
    named = "\narguments: {n_clusters: k}\n"
    line = command_yaml("nearest.py", "{data}", "{k}", "{seed}", "{power}", "{labels}")
    mine.write("method/a.yaml", f"{shared}estimator: nearest.Nearest{named}")
    mine.write("method/b.yaml", f"{shared}function: nearest.cluster{named}")
    mine.write("method/c.yaml", shared + line)
    words = (*WINE, "methods=[a,b,c]", "n_jobs=0")
    status, _, err = mine(*words)
    assert status == 0, err
    saved = load_results(tmp_path / "out")
    a, b, c = (
        part[[*saved.results.metrics, "clusters_found"]].reset_index(drop=True)
        for _, part in saved.runs.groupby("method")
    )
    assert_frame_equal(a, b, check_exact=True)
    assert_frame_equal(a, c, check_exact=True)
    assert a["ari"].nunique() == 4 and set(a["clusters_found"]) == {3}
    assert saved.results.selection.variants["c[ablation=manhattan]"][1] == {"ablation": "manhattan"}

    mine.write("nearest.py", NEAREST + "# A remark.")
    assert "4 run again: nearest.py changed" in mine(*words)[2]


def test_ablations_are_not_crossed_with_the_grid(bench, tmp_path):
    grid = "+method.kmeans.grid={max_iter:[1,100]}"
    ablations = "+method.kmeans.ablations={one_step:{max_iter:1}}"
    assert (
        bench("datasets=[wine]", "seeds=0", "methods=[kmeans]", "n_jobs=0", grid, ablations)[0] == 0
    )
    ari = load_results(tmp_path / "out").runs.set_index("variant")["ari"]
    assert len(ari) == 3
    assert (
        ari["kmeans[ablation=one_step]"] == ari["kmeans[max_iter=1]"] < ari["kmeans[max_iter=100]"]
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_command_reads_exactly_our_numbers(tmp_path, dtype):
    X = (np.random.default_rng(0).normal(size=(50, 3)) * [1e-30, 1, 1e30]).astype(dtype)
    code = 'import shutil, sys; shutil.copy(*sys.argv[1::2]); open(sys.argv[2], "w").write("a")'
    python(code, "{copy}", copy=tmp_path / "copy.csv").build(X, 2, 0).fit_predict(X)
    assert (np.loadtxt(tmp_path / "copy.csv", delimiter=",") == X).all()


@pytest.mark.parametrize(
    "code, cause",
    [
        ('raise SystemExit("noise " * 999 + "the real cause")', "status 1: ….* the real cause$"),
        ("pass", "wrote no file"),
    ],
)
def test_a_failed_command_gives_the_end_of_what_it_printed(code, cause):
    with pytest.raises(CommandError) as caught:
        python(code).build(np.eye(2), 2, 0).fit_predict(np.eye(2))
    assert pd.Series([str(caught.value)]).str.contains(cause).item()


@pytest.mark.parametrize(
    "line, params, cause",
    [
        ("no_such_program {data} {labels}", {}, "no_such_program is not on PATH"),
        ("sh {data}", {}, 'needs the placeholder "{labels}"'),
        ("sh {data} {labels} {sed}", {}, "has {sed}, which is none of data, k, labels, seed"),
        ("sh {data} {labels}", {"eps": 1}, 'needs the placeholder "{eps}"'),
    ],
)
def test_a_bad_command_is_refused_beforehand(line, params, cause):
    with pytest.raises(UsageError, match=cause):
        Method("m", line, params, form="command").check()


@pytest.mark.parametrize(
    "entry, hint",
    [
        ("label: Nothing", "just one of"),
        ("{estimator: a.B, function: a.b}", "just one of"),
        ("command: [sh, {data}]", "each placeholder in quotes"),
        ("{function: a.b, arguments: {k: n_clusters}}", "{n_clusters: k, random_state: seed}"),
    ],
)
def test_a_bad_entry_gets_one_line(mine, entry, hint):
    mine.write("method/bad.yaml", entry)
    status, _, err = mine(*WINE, "methods=[bad]", "n_jobs=0")
    assert status == 1 and hint in err and len(err.splitlines()) == 1


@pytest.mark.skipif(os.name != "posix", reason="it needs process groups")
def test_a_timeout_ends_all_that_a_command_started_and_removes_its_files(mine):
    mine.write("hang.py", HANGING)
    mine.write("method/hang.yaml", command_yaml("hang.py", "{data}", "{labels}"))
    status, _, err = mine("datasets=[wine]", "seeds=0", "methods=[hang]", "timeout=2", "n_jobs=1")
    assert status == 1 and "timed out after 2 s" in err
    child, data = (mine.folder / "note").read_text().split(" ", 1)
    wait_until(lambda: not is_running(child))
    assert not os.path.exists(data)


def test_the_scripts_that_a_script_loads_count_and_its_log_does_not(tmp_path):
    files = {"a.R": 'source("b.R")', "b.R": "", "c.py": "import d", "d.py": "D = 1", "x.log": ""}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    fingerprints.refresh()
    found = of_command(["no_program", "--file=a.R", "-m", "c", "{data}", "x.log"], str(tmp_path))
    assert set(found) == {"a.R", "b.R", "c.py", "c", "d"}


def test_with_no_jobs_a_debugger_stops_in_the_method_and_tracebacks_show(mine, monkeypatch):
    stops = []

    def debugger():
        stops.append((len(sys._getframe(1).f_locals["X"]), threading.current_thread()))

    monkeypatch.setattr("sys.breakpointhook", debugger)
    mine.write("buggy.py", "def cluster(X):\n    breakpoint()\n    return 1 / 0")
    mine.write("method/buggy.yaml", "function: buggy.cluster")
    status, _, err = mine("datasets=[wine]", "seeds=0", "methods=[buggy]", "n_jobs=0")
    assert stops == [(178, threading.current_thread())]
    assert status == 1 and 'buggy.py", line 3, in cluster' in err


def test_a_method_may_ask_for_the_table(mine, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    mine.write(
        "framed.py",
        "class ByFirstColumn:\n"
        "    cluster_centers_ = [[100, 100], [200, 200]]\n"
        "    def fit_predict(self, X):\n"
        "        return X.iloc[:, 0].cat.codes if X.isna().any(axis=None) else X[1] > 2",
    )
    method = Method("m", "framed.ByFirstColumn", {}, folder=str(mine.folder), input="dataframe")
    trial = Trial(DatasetSpec("d", {}, []), method, 0)
    frame = pd.DataFrame({"kind": pd.Categorical(list("abab")), "grams": [5, np.nan, 7, 8]})
    X, y = np.arange(8.0).reshape(4, 2), np.array([0, 1, 0, 1])
    orders = Orders([], is_in_process=True, scopes={"t": ""})
    mixed, plain = (
        run_batch(None, data, {"t": trial}, 1, orders).fits["t"].answer
        for data in (Dataset(X, y, "", "1", frame=frame), Dataset(X, y, "", "2"))
    )
    assert mixed.labels.tolist() == [0, 1, 0, 1] and mixed.centers.tolist() == [[2, 3], [4, 5]]
    assert plain.labels.tolist() == [0, 1, 1, 1]


def test_a_log_shows_progress(bench, monkeypatch):
    monkeypatch.setattr("ksil.support.terminal._SECONDS_BETWEEN_LINES", 0)
    err = bench(*WINE, "methods=[kmeans]", "n_jobs=0")[2]
    assert "Preparing wine (1 of 1)" in err
    assert "1 of 2 trials after" in err and "2 of 2 trials after" in err
