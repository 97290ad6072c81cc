"""Fits that are spared: a deterministic method's further seeds, and work that trials share."""

import numpy as np
import pandas as pd
import pytest

from experiments.harness.execute.memory import Memory

METHODS = """
from pathlib import Path

def note(word):
    with Path(__file__).with_name("log").open("a") as log:
        log.write(word + " ")

def halves(X, n_clusters):
    note("fit")
    return X[:, 0].argsort().argsort() * n_clusters // len(X)

def ranks(X, seed):
    note("ranks")
    return X[:, seed].argsort().argsort()

def cut(X, random_state, memory, parts=2):
    return memory.cache(ranks)(X, random_state) * parts // len(X)
"""


@pytest.fixture
def log(mine):
    mine.write("noted.py", METHODS)
    return lambda: (mine.folder / "log").read_text("utf-8").split()


def test_a_deterministic_method_is_fitted_once_for_all_seeds(mine, log, folder):
    mine.write("method/once.yaml", "{function: noted.halves, deterministic: true}")
    assert mine("datasets=[wine]", "methods=[once]", "seeds=0-2", "n_jobs=0")[0] == 0
    runs = pd.read_csv(folder / "runs.csv")
    assert log() == ["fit"] and list(runs["seed"]) == [0, 1, 2]
    assert runs["ari"].nunique() == 1 and runs["ari"].min() > 0.3


def test_a_method_with_a_seed_is_not_taken_as_deterministic(mine):
    mine.write("method/no.yaml", "{estimator: sklearn.cluster.KMeans, deterministic: true}")
    status, _, errors = mine("datasets=[wine]", "methods=[no]", "n_jobs=0")
    assert status != 0 and "is not `deterministic`" in errors


def test_a_grid_shares_work_and_a_rerun_does_it_again(mine, log, folder):
    entry = "function: noted.cut, memory: true, grid: {parts: [2, 3]}"
    mine.write("method/cut.yaml", f"{{{entry}, arguments: {{n_clusters: null}}}}")
    words = ["datasets=[wine]", "methods=[cut]", "seeds=0-1", "n_jobs=0"]
    assert mine(*words)[0] == 0 and log() == ["ranks"] * 2
    runs = pd.read_csv(folder / "runs.csv")
    assert list(runs["clusters_found"]) == list(runs["param_parts"]) and runs["ari"].nunique() == 4
    assert mine(*words, "rerun=true")[0] == 0 and log() == ["ranks"] * 4


def test_shared_work_is_paid_for_once_by_each_fit(monkeypatch, tmp_path):
    now = [0.0]
    monkeypatch.setattr("experiments.harness.execute.memory.time.perf_counter", lambda: now[0])
    monkeypatch.setattr("experiments.harness.execute.memory.joblib.hash", repr)

    def slow(size):
        now[0] += 7
        return np.arange(size)

    first, second = Memory(str(tmp_path)), Memory(str(tmp_path))
    first.cache(slow)(3)
    first.share(own_mb=50)
    assert [list(second.cache(slow)(3)) for _ in range(2)] == [[0, 1, 2]] * 2
    assert (now[0], first.seconds, second.seconds, second.own_mb) == (7, 0, 7, 50)


def test_a_method_that_touches_the_compiler_in_every_fit_shares_too(mine, log):
    lock = "from numba.core.compiler_lock import global_compiler_lock as lock\n"
    mine.write("noted.py", lock + METHODS.replace('note("ranks")', 'with lock: note("ranks")'))
    entry = "function: noted.cut, memory: true, grid: {parts: [2, 3, 4]}"
    mine.write("method/cut.yaml", f"{{{entry}, arguments: {{n_clusters: null}}}}")
    assert mine("datasets=[wine]", "methods=[cut]", "seeds=0", "n_jobs=0")[0] == 0
    assert log() == ["ranks"] * 2  # The first fit is taken for a cold one, and done again.
