"""A method cannot take the run down, and workers end with it."""

import os
import signal
import subprocess
import time
from functools import partial

import pandas as pd
import pytest

from experiments import load_results
from tests.bench import PLOT

MOODY = """
import ctypes, os, sys, time
from pathlib import Path

class Moody:
    def __init__(self, mood, random_state=None):
        self.mood, self.seed = mood, random_state

    def fit_predict(self, X):
        print("chatter")
        if self.seed == 0 and not Path(__file__).with_name("mended").exists():
            Path(__file__).with_name("pid").write_text(str(os.getpid()))
            {
                "segfault": lambda: ctypes.string_at(0),
                "exit": lambda: sys.exit(0),
                "vanish": lambda: os._exit(0),
                "hang": lambda: ctypes.PyDLL(None).sleep(600),  # It keeps the GIL.
                "raise": lambda: 1 / 0,
            }[self.mood]()
        return X[:, 0] > 0
"""
WORDS = ("datasets=[wine]", "seeds=0-1")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="it uses signals and the C library")


@pytest.fixture
def moody(mine):
    mine.write("moody.py", MOODY)
    for mood in ("segfault", "exit", "vanish", "hang", "raise"):
        mine.write(f"method/{mood}.yaml", f"{{estimator: moody.Moody, params: {{mood: {mood}}}}}")
    return mine


def test_a_bad_trial_fails_alone_with_its_cause_and_is_retried(moody, bench, folder, tmp_path):
    words = (*WORDS, "methods=[segfault,exit,vanish,hang,raise,kmeans]", "timeout=3")
    status, _, err = moody(*words, "n_jobs=2")
    assert status == 1 and "Failed: segfault on wine" in err
    causes = pd.read_csv(folder / "failures.csv", index_col="method")["cause"]
    expected = {
        "segfault": "SIGSEGV",
        "exit": "sys.exit(0)",
        "vanish": "status 0",
        "hang": "timed out after 3 s",
        "raise": "ZeroDivisionError",
    }
    assert [mood for mood, words in expected.items() if words not in causes[mood]] == []
    assert len(pd.read_csv(folder / "runs.csv")) == 7
    bench(*PLOT)
    table = (folder / "main_table.md").read_text("utf-8")
    assert "Failed: segfault on wine, 1 trial(s)" in table and "SIGSEGV" not in table

    moody.write("mended", "")
    status, _, err = moody(*words)
    assert status == 0 and "5 run again: they failed last time" in err
    assert not (folder / "failures.csv").exists()
    assert len(load_results(tmp_path / "out").runs) == 12


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("number", [9, 2], ids=["kill -9", "Ctrl-C"])
def test_workers_end_with_the_run(moody, number, tmp_path, monkeypatch):
    # On macOS `poll` is missing or misses a hang-up, so nothing may rest on it.
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text("import select; vars(select).pop('poll', None)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    # A shell makes its background jobs ignore Ctrl-C, and the run would inherit that.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = moody.launch(*WORDS, "methods=[hang]", "n_jobs=2", preexec_fn=listen)
    note = moody.folder / "pid"
    wait_until(lambda: note.exists() and note.read_text())
    assert is_running(note.read_text())
    process.send_signal(number)
    assert process.wait(120) in (-9, 130)
    wait_until(lambda: not is_running(note.read_text()))


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
@pytest.mark.slow
def test_a_failure_under_a_launcher_reaches_the_command(moody, folder, tmp_path, launcher):
    plugin = f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher"
    pytest.importorskip(plugin, reason="the dev extra is not installed")
    words = ("-m", f"hydra/launcher={launcher}", "datasets=[wine]", "methods=[raise,kmeans]")
    process = moody.launch(*words, "seeds=0,1", "n_jobs=1", stderr=subprocess.PIPE)
    err = process.communicate()[1]
    assert process.returncode == 1 and "Error: Failed: raise on wine: ZeroDivisionError" in err
    summary = pd.read_csv(folder / "summary.csv").query("method == 'kmeans'")
    assert summary["ci_low"].notna().all()  # Both seeds are pooled.
    assert not list(tmp_path.glob(".ksil-sweep*"))
