import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from omegaconf import OmegaConf
from pandas.testing import assert_frame_equal

from experiments.harness.config import catalogue
from experiments.harness.config.schema import parse_seeds
from experiments.harness.store import Answers, Store
from experiments.job import Receipt
from tests.bench import PLOT, config_of
from tests.conftest import ROOT

SMALL = ("datasets=[wine]", "methods=[kmeans,ksil]")
COSTS = ["seconds", "own_mb"]


def launch(tmp_path, *words):
    command = [sys.executable, ROOT / "run.py", f"results_dir={tmp_path / 'out'}", "n_jobs=1"]
    return subprocess.Popen([*command, *words], stdout=subprocess.DEVNULL)


@pytest.mark.parametrize(
    "value, seeds", [("0-2", [0, 1, 2]), (3, [3]), ([5, 1, 5], [1, 5]), (["0-1", 7], [0, 1, 7])]
)
def test_seeds(value, seeds):
    assert parse_seeds(value) == seeds


def test_a_rerun_computes_only_what_is_missing_and_deletes_nothing(bench, folder):
    bench(*SMALL, "seeds=0-2")
    first = pd.read_csv(folder / "runs.csv")
    assert "4 trials to run, 6 already saved" in bench(*SMALL, "seeds=0-4")[2]
    assert "0 trials to run" in bench(*SMALL, "seeds=4")[2]
    runs = pd.read_csv(folder / "runs.csv")
    assert len(runs) == 10
    assert_frame_equal(runs[runs["seed"] < 3].reset_index(drop=True), first)
    summary = pd.read_csv(folder / "summary.csv").set_index(["method", "metric"])["mean"]
    assert summary["kmeans", "ari"] == runs.query("seed == 4 and method == 'kmeans'")["ari"].item()


@pytest.mark.parametrize("change", ["method.ksil.params.temperature=5", "dataset.wine.steps=[]"])
def test_rows_of_other_settings_are_kept_apart(bench, folder, change):
    bench(*SMALL, "seeds=0-1")
    original = (folder / "summary.csv").read_text()
    bench(*SMALL, "seeds=0-1", change)
    changed = (folder / "summary.csv").read_text()
    assert changed != original
    (folder / "summary.csv").unlink()
    assert change in bench(*PLOT)[2]
    assert (folder / "summary.csv").read_text() == changed
    bench(*SMALL, "seeds=0-1")
    bench(*PLOT)
    assert (folder / "summary.csv").read_text() == original
    bench(*PLOT, change)
    assert (folder / "summary.csv").read_text() == changed


def test_rows_of_other_data_are_kept_apart(bench, folder, tmp_path, monkeypatch, wine):
    bench(*SMALL, "seeds=0")
    copy = pd.DataFrame(wine[0]).rename(columns=str).assign(label=wine[1])
    copy[::2].to_parquet(tmp_path / "wine.parquet")
    monkeypatch.setenv("KSIL_DATA_DIR", str(tmp_path))
    assert "2 trials to run, 0 already saved" in bench(*SMALL, "seeds=0")[2]
    summary = (folder / "summary.csv").read_text()
    bench(*SMALL, "action=plot")
    assert (folder / "summary.csv").read_text() == summary
    assert len(pd.read_csv(folder / "runs.csv")) == 4
    assert json.loads((folder / "manifest.json").read_text())["datasets"]["wine"]["rows"] == 89


def test_a_narrower_rerun_leaves_no_table_of_the_wider_one(bench, folder):
    bench(*SMALL, "seeds=0-1")
    assert (folder / "paired_tests.csv").exists()
    bench("datasets=[wine]", "methods=[ksil]", "seeds=0-1")
    assert not (folder / "paired_tests.csv").exists()
    assert len(pd.read_csv(folder / "runs.csv")) == 4


def test_half_a_line_costs_one_trial(bench, folder):
    bench(*SMALL, "seeds=0-1")
    path = folder / "runs.csv"
    before = pd.read_csv(path).drop(columns=COSTS)
    path.write_bytes(path.read_bytes()[:-5])
    assert "1 trials to run" in bench(*SMALL, "seeds=0-1")[2]
    assert_frame_equal(pd.read_csv(path).drop(columns=COSTS), before)


def test_a_killed_run_keeps_its_finished_trials(bench, folder, tmp_path):
    process = launch(tmp_path, *SMALL, "seeds=0-2000")
    path = folder / "runs.csv"
    while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 4):
        time.sleep(0.02)
    process.kill()
    assert process.wait() != 0
    assert "3 trials to run, 3 already saved" in bench(*SMALL, "seeds=0-2")[2]


@pytest.mark.parametrize("had_run", [False, True])
@pytest.mark.parametrize("last", [(Answers, "add"), (Store, "append"), (Answers, "set_scorings")])
def test_a_stop_between_two_writes_leaves_each_row_with_its_labels(
    bench, folder, monkeypatch, last, had_run
):
    words = "datasets=[wine]", "methods=[kmeans]", "seeds=0", "n_jobs=0"
    write = getattr(*last)

    def write_and_stop(self, first, *others):
        write(self, first, *others)
        if first:
            raise OSError("The power is off")

    if had_run:
        bench(*words)
    with monkeypatch.context() as patch:
        patch.setattr(*last, write_and_stop)
        assert bench(*words, "rerun=true")[0] != 0
    n_saved = len(Store(folder).rows())
    assert n_saved == (had_run or last[1] != "add")
    assert f"{1 - n_saved} trials to run, {n_saved} already saved" in bench(*words)[2]
    (row,) = Store(folder).rows()
    assert len(Store(folder).answers.get(row["trial"]).labels) == 178
    assert all(Store(folder).answers.scorings().values())


@pytest.mark.slow
def test_two_runs_can_share_a_folder(folder, tmp_path):
    processes = [launch(tmp_path, *SMALL, f"seeds={seeds}") for seeds in ("0-59", "30-89")]
    assert [process.wait() for process in processes] == [0, 0]
    runs = pd.read_csv(folder / "runs.csv")
    assert len(runs) == runs["trial"].nunique() == 180
    assert runs.drop(columns="own_mb").notna().all(axis=None)


def test_each_job_of_a_sweep_keeps_its_tables(bench, folder):
    assert bench("-m", *SMALL, "seeds=0", "method.ksil.params.temperature=1,4")[0] == 0
    assert len({path.read_text() for path in folder.glob("jobs/*/main_table.md")}) == 2
    assert len(pd.read_csv(folder / "runs.csv")) == 3


def test_an_unreachable_dataset_is_skipped(bench, folder, dead_url):
    dead = (
        f"dataset.htru2.source.url={dead_url}/htru2.zip",
        "seeds=0",
        "methods=[ksil]",
        "experiment.followed_by=[]",
    )
    status, out, err = bench(*dead, "experiment.datasets=[wine,htru2]")
    assert status == 0
    assert "Skipped htru2" in err and "cannot be reached" in err
    assert "Partial: no results for htru2" in out
    assert "Partial" in (folder / "main_table.tex").read_text()
    assert bench(*dead, "datasets=[wine,htru2]")[0] == 1
    status, _, err = bench(*dead, "experiment.datasets=[htru2]")
    assert status == 1 and "Nothing ran" in err


def test_a_failing_trial_does_not_stop_the_others(bench, folder):
    status, _, err = bench(*SMALL, "seeds=0", "+method.ksil.params.n_clusters=500")
    assert status == 1 and "Failed: ksil on wine" in err
    assert list(pd.read_csv(folder / "runs.csv")["method"]) == ["kmeans"]


def test_a_newer_format_is_refused_untouched(bench, folder):
    folder.mkdir(parents=True)
    (folder / "manifest.json").write_text('{"format_version": 99}')
    status, _, err = bench(*SMALL)
    assert status == 1 and "format version 99" in err
    assert [path.name for path in folder.iterdir()] == ["manifest.json"]


@pytest.mark.parametrize(
    "word, hint",
    [
        ("experiment=nope", "main_table"),
        ("protocol=nope", "published, text"),
        ("datasets=[wien]", "wine"),
        ("datasets=[]", "wine"),
        ("datasets=wine,htru2", "datasets=[wine,htru2]"),
        ("dataset=wine", "datasets"),
        ("methods=[nope]", "ksil"),
        ("action=draw", "plot, run"),
        ("seeds=5-1", "0-24"),
        ("seeds=-1", "0-24"),
        ("seeds=1.5", "0-24"),
        ("n_jobs=many", "-1"),
        ("colour=red", "results_dir"),
        ("datasets=[wine", "wine"),
        ("method.ksil.params.signal=c", "silhouette"),
        ("+method.ksil.params.speed=1", "learning_rate"),
        ("method.ksil.estimator=no.Such", "cannot be imported"),
        ("method.ksil.start=anywhere", "random_rows"),
        ("+method.ksil.colour=red", "color"),
        ("dataset.wine.steps=zscore", "[zscore, l2]"),
        ("+experiment.fokus=ksil", "focus"),
        ("experiment.focus=[ksil]", "a method's name"),
        ("experiment.focus=ksill", "Unknown focus method 'ksill'"),
        ("datasets=[jeon/zo]", "jeon/zoo"),
        ("+method.ksil.grid={tol:[]}", "a list for each parameter"),
        ("max_rows=1", "2 or more"),
        ("timeout=0", "above 0"),
        ("rerun=again", "true or false"),
        ("experiment=compare", "against=DIR"),
        ("threads=0", "1 or more"),
    ],
)
def test_a_bad_command_gets_one_line(command_line, word, hint):
    status, _, err = command_line(
        *([] if word.startswith("datasets") else ["datasets=[wine]"]), word
    )
    assert status == 1
    assert len(err.splitlines()) == 1 and hint in err


@pytest.mark.parametrize(
    "words, shown",
    [("--help", "action=run|plot"), ("--hydra-help", "--multirun"), ("--cfg job", "n_jobs: 1")],
)
def test_hydras_flags_work(command_line, words, shown):
    status, out, err = command_line(*words.split())
    assert status == 0 and shown in out, err


def test_the_tests_shortcut_gives_the_config_that_hydra_does(command_line, monkeypatch):
    given = []
    monkeypatch.setattr("experiments.job.perform", lambda c: given.append(c) or Receipt())
    words = ["experiment=kpp", "protocol=text", "datasets=[wine]", "seeds=0-1", "n_jobs=0"]
    words += ["results_dir=out", "method.ksil.params.temperature=5", "+dataset.wine.seeds=3"]
    assert command_line(*words)[0] == 0
    ours = config_of(words)
    ours["launch"]["command"] = given[0]["launch"]["command"]
    assert ours == given[0]


def test_the_fast_reader_of_our_config_agrees_with_hydras():
    paths = list(catalogue.BUILT_IN.rglob("*.yaml"))
    expected = [OmegaConf.to_container(OmegaConf.load(path)) for path in paths]
    assert len(paths) > 50 and list(map(catalogue._read, paths)) == expected
