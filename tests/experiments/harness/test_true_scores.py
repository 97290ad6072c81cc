"""A method is scored on what it does with the true k and its seed, and on its own cost."""

import importlib.util
import sys

import numpy as np
import pandas as pd
import pytest

from experiments import Method, UsageError, load_results
from experiments.harness.execute.tasks import _as_numbers

SIGNATURES = """
from sklearn.cluster import KMeans

class Short:
    def __init__(self, k=8, seed=None, n_components=2): ...
class Spelt:
    def __init__(self, num_clusters=8, random_seed=None): ...
class Open(KMeans):
    def __init__(self, **kwargs): super().__init__(**kwargs)
class HalfOpen:
    def __init__(self, n_clusters, **kwargs): ...
class Late:
    def fit_predict(self, X, n_clusters=8): ...
class Needy:
    def __init__(self, how_many): ...
class Hinted:
    def __init__(self, approx_n_clusters=None, base_n_clusters=None, random_state=None): ...
def short(X, k=8, seed=None): ...
"""
GLOBALS = """
import random
import numpy as np

def python(X):
    return [random.randrange(3) for _ in X]

def numpy(X):
    return np.random.randint(3, size=len(X))

def compiled(X):
    return _draw(len(X))

import numba
_draw = numba.njit(lambda n: np.array([np.random.randint(3) for _ in range(n)]))

def torch(X):
    if len(X) < 500:  # So that no warm-up imports it.
        return X[:, 0] > 0
    import torch
    return torch.randint(3, (len(X),))
"""
HUNGRY = """
import numpy as np

kept = []

def hoard(X):
    kept[:] = kept or [np.ones(200_000_000 // 8)]
    pieces = [np.ones(10_000) for _ in range(2000)]
    kept.append(pieces[::50])  # These stop the allocator from giving the others back.
    return X[:, 0] > 0

def modest(X):
    pieces = [np.ones(10_000) for _ in range(500)]  # 40 MB.
    return X[:, 0] > len(pieces)
"""
LOADER = """
import numba

@numba.njit
def _sign(x):
    return x > 0

def late(X):
    was_compiled = bool(_sign.signatures)
    if len(X) > 500:  # A path that the warm-up does not take.
        _sign(1.0)
    return [i % 2 * was_compiled for i in range(len(X))]
"""


@pytest.fixture
def method(tmp_path, monkeypatch):
    (tmp_path / "signed.py").write_text(SIGNATURES)
    monkeypatch.setattr("sys.path", list(sys.path))

    def make(name, params=None, **names):
        form = "function" if name.islower() else "estimator"
        path = name if "." in name else f"signed.{name}"
        made = Method("m", path, params or {}, "own", str(tmp_path), {}, form, names)
        made.check()
        return made

    return make


@pytest.mark.parametrize("name", ["Short", "short", "Open", "HalfOpen", "Late", "Needy"])
def test_a_signature_that_leaves_doubt_is_refused(method, name):
    with pytest.raises(UsageError, match="Method m: .*`arguments: "):
        method(name)


@pytest.mark.parametrize(
    "name, params, names, expected",
    [
        ("Short", {}, {"n_clusters": "k"}, {"k": 3, "seed": 7}),
        ("short", {}, {"n_clusters": "k", "random_state": None}, {"k": 3}),
        ("short", {}, {"n_clusters": None}, {"seed": 7}),
        ("short", {"k": 15}, {}, {"k": 15, "seed": 7}),
        ("Spelt", {}, {}, {"num_clusters": 3, "random_seed": 7}),
        ("HalfOpen", {}, {"random_state": "seed"}, {"n_clusters": 3, "seed": 7}),
        ("Hinted", {}, {}, {"random_state": 7}),
        ("sklearn.cluster.HDBSCAN", {}, {}, {}),
        ("sklearn.mixture.GaussianMixture", {}, {}, {"n_components": 3, "random_state": 7}),
    ],
)
def test_k_and_the_seed_arrive_under_the_codes_own_names(method, name, params, names, expected):
    assert method(name, params, **names).arguments(3, 7) == expected


def test_a_declared_name_must_exist(method):
    with pytest.raises(UsageError, match="Unknown parameter of method m 'kk'"):
        method("Short", n_clusters="kk")


def test_a_librarys_open_class_that_takes_no_k_needs_no_declaration(tmp_path, monkeypatch):
    (site := tmp_path / "site-packages").mkdir()
    (site / "dense.py").write_text(
        f"{SIGNATURES}\nclass Dense:\n    def __init__(self, min_size=5, **metric_options): ..."
    )
    monkeypatch.syspath_prepend(site)
    assert Method("m", "dense.Dense", {}).arguments(3, 7) == {}
    with pytest.raises(UsageError, match="arguments:"):
        Method("m", "dense.Open", {}).check()


@pytest.mark.parametrize(
    "labels", [[0, 0.5], [0, np.inf], [0, np.nan], [0, 1e30], [0, 1j], np.array([0, 0.5], object)]
)
def test_labels_that_name_no_cluster_are_refused(labels):
    with pytest.raises(ValueError, match="its labels"):
        _as_numbers(np.asarray(labels), 2)


@pytest.mark.parametrize("labels", [[0.0, 1.0], ["a", "b"], [False, True], np.array([0, 1.0], "O")])
def test_whole_numbers_and_names_are_labels(labels):
    assert _as_numbers(np.asarray(labels), 2).tolist() == [0, 1]


def test_fractional_labels_fail_their_trial(mine, folder):
    mine.write("fraction.py", "def column(X): return X[:, 0]")
    mine.write("method/fraction.yaml", "function: fraction.column")
    status, _, err = mine("datasets=[wine]", "methods=[fraction,kmeans]", "seeds=0", "n_jobs=0")
    assert status == 1 and "Failed: fraction on wine" in err and "whole numbers" in err
    assert "fraction is not given the true k" in err
    assert pd.read_csv(folder / "runs.csv")["method"].tolist() == ["kmeans"]


def test_global_generators_follow_the_seed_and_no_fit_is_cold(mine, tmp_path):
    names = ["python", "numpy", "compiled"] + ["torch"] * bool(importlib.util.find_spec("torch"))
    mine.write("unseeded.py", GLOBALS)
    mine.write("loader.py", LOADER)
    for name in names:
        for twin in (name, f"{name}_again"):
            mine.write(f"method/{twin}.yaml", f"function: unseeded.{name}")
    mine.write("method/late.yaml", "function: loader.late")
    (tmp_path / "long").mkdir()
    rows = pd.DataFrame({"x": np.sin(np.arange(1000)), "label": np.arange(1000) // 334})
    rows.to_csv(tmp_path / "long/rows.csv", index=False)
    methods = f"methods=[late,{','.join(names + [f'{name}_again' for name in names])}]"
    status, _, err = mine(f"datasets=[{tmp_path / 'long'}]", methods, "seeds=0-1", "n_jobs=1")
    assert status == 0, err
    saved = load_results(tmp_path / "out")
    labels = {(row.method, row.seed): saved.labels(row) for row in saved.runs.itertuples()}
    assert set(labels["late", 0]) == {0, 1}
    for name in names:
        assert all((labels[name, seed] == labels[f"{name}_again", seed]).all() for seed in (0, 1))
        assert (labels[name, 0] != labels[name, 1]).any()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a fit's memory")
def test_memory_is_the_methods_own(mine, tmp_path):
    mine.write("hungry.py", HUNGRY)
    for name, function in {"before": "modest", "hoard": "hoard", "after": "modest"}.items():
        mine.write(f"method/{name}.yaml", f"function: hungry.{function}")
    assert mine("datasets=[wine]", "methods=[before,hoard,after]", "seeds=0", "n_jobs=1")[0] == 0
    runs = load_results(tmp_path / "out").runs.set_index("method")
    assert runs.loc[["before", "after"], "own_mb"].tolist() == pytest.approx([40, 40], abs=5)
    assert runs.at["hoard", "own_mb"] == pytest.approx(160, abs=10)
    assert runs.at["after", "peak_mb"] == pytest.approx(runs.at["before", "peak_mb"], abs=5)
