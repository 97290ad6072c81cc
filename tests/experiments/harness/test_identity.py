"""A trial runs again when something that decides it has changed, and only then."""

import shutil

import pandas as pd
import pytest

from experiments import load_results
from experiments.harness import fingerprints
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.plan import Plan
from experiments.harness.identity import hooks_of, method_code
from tests.bench import PLOT
from tests.conftest import ROOT

SPLIT = """
from parts.middle import column

class Split:
    def fit_predict(self, X):
        return X[:, column()] > 0
"""
WORDS = ("datasets=[wine]", "methods=[split,kmeans]", "seeds=0")


@pytest.fixture
def split(mine):
    mine.write("method/split.yaml", "estimator: split.Split")
    mine.write("split.py", SPLIT)
    mine.write("parts/middle.py", "def column():\n    from .deep import COLUMN\n    return COLUMN")
    mine.write("parts/deep.py", "COLUMN = 12")
    return mine


def ari(tmp_path):
    return load_results(tmp_path / "out").runs.set_index("method")["ari"]["split"]


def test_an_edit_to_a_helpers_helper_refits_and_compare_shows_it(split, bench, tmp_path, folder):
    split(*WORDS)
    first = ari(tmp_path)
    shutil.copytree(tmp_path / "out", tmp_path / "before")
    split.write("parts/deep.py", "COLUMN = 12  # Proline.\n")
    split.write("unrelated.py", "COLUMN = 1")
    assert "0 trials to run" in split(*WORDS)[2]
    assert "No score moved" in bench("experiment=compare", f"against={tmp_path / 'before'}")[1]

    split.write("parts/deep.py", "COLUMN = 2")
    err = split(*WORDS)[2]
    assert "1 trials to run, 1 already saved" in err and "parts.deep changed" in err
    assert ari(tmp_path) < 0.2 < first
    assert len(load_results(tmp_path / "out").all_runs) == 3

    for other in ("before", "out"):
        assert bench("experiment=compare", f"against={tmp_path / other}")[0] == 0
        moved = pd.read_csv(folder.parent / "compare/summary.csv").query(
            "moved > 0 and metric == 'ari'"
        )
        assert moved[["method", "why"]].to_numpy().tolist() == [["split", "parts.deep changed"]]
        assert moved["change"].item() == pytest.approx(ari(tmp_path) - first)
    assert "2 run again: rerun=true" in split(*WORDS, "rerun=true")[2]


def test_results_draw_after_their_code_is_gone(split, bench, folder):
    split(*WORDS)
    table = (folder / "main_table.md").read_text("utf-8")
    shutil.rmtree(split.folder)
    (folder / "main_table.md").unlink()
    assert bench(*PLOT)[0] == 0
    assert (folder / "main_table.md").read_text("utf-8") == table


def test_a_studys_hooks_count_and_its_drawing_does_not(mine, tmp_path):
    source = (ROOT / "experiments/studies/stress.py").read_text("utf-8")
    mine.write("experiment/own.yaml", "{name: own, module: own, outlier_percents: [10], seeds: 0}")

    def run(text):
        mine.write("own.py", text)
        return mine("experiment=own", "datasets=[wine]", "methods=[kmeans]")[2]

    assert "2 trials to run" in run(source)
    assert "0 trials to run" in run(source.replace('"Dataset"', '"Data"'))
    assert "2 run again: own changed" in run(source.replace("_SPREAD = 8", "_SPREAD = 3"))
    measure = (
        "from experiments.harness.config.trial import Measurements\n"
        "def measure(trial, fit): return Measurements({'rows': len(fit.labels)}, {})"
    )
    assert "2 trials to run" in run(source + measure)
    assert load_results(tmp_path / "out", "own").runs["rows"].tolist() == [178, 196]


def test_the_estimator_depends_on_its_kernels_and_not_on_the_command():
    found = fingerprints.of_object("ksil.KSil")
    assert {"ksil.core.fitting", "ksil.kernels.sums", "scikit-learn", "numba"} <= set(found)
    assert not [
        name for name in found if name.startswith(("ksil.command", "ksil.recipe", "ksil.tables"))
    ]
    assert list(fingerprints.of_object("sklearn.cluster.KMeans")) == ["scikit-learn"]


def test_an_edit_to_a_reader_or_the_terminal_leaves_the_recipes_trials_fresh():
    found = fingerprints.of_object("ksil.AutoKSil")
    assert {"ksil.recipe.estimator", "ksil.auto.solution", "ksil.core.fitting"} <= set(found)
    unrelated = ("ksil.command", "ksil.support.terminal", "rich", "xlsxwriter", "torch")
    assert [name for name in found if name.startswith(unrelated)] == []
    # A DataFrame's cells are judged by these. None of them reads a file.
    of_cells = {"limits", "numerals", "options", "table"}
    assert {name.split(".")[2] for name in found if name.startswith("ksil.tables.")} <= of_cells


@pytest.mark.parametrize(
    "line, module",
    [
        ("import aid", "aid"),
        ("from aid import *", "aid"),
        ("import importlib; importlib.import_module('aid')", "aid"),
        ("import importlib; importlib.import_module('a' + 'id')", "aid"),
        ("from box import inner", "box.inner"),
        ("import box.inner as b", "box.inner"),
        ("import ksil; Base = ksil.KSil", "ksil.estimator"),
        ("from ksil import *", "ksil.estimator"),
        ("from ksil import KSil", "ksil.core.dask_points"),
        ("from ksil.preprocessing import steps", "ksil.preprocessing.steps"),
        ("from experiments import summarise", "experiments.display.summary"),
    ],
)
def test_every_kind_of_import_is_followed(tmp_path, line, module):
    (tmp_path / "box").mkdir()
    for name, text in {"top": line, "aid": "A = 1", "box/inner": "B = 1"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    assert module in fingerprints.of_object("top.Model", str(tmp_path))


def code_after(monkeypatch, old, new):
    """The code of each built-in method, if the sources had this edit."""
    outline_of = fingerprints.outline_of
    config = default_config()
    plan = Plan(config, config["experiment"])
    with monkeypatch.context() as patch:
        patch.setattr(fingerprints, "outline_of", lambda text: outline_of(text.replace(old, new)))
        fingerprints.refresh()
        codes = {name: method_code(plan.method(name, "wine")) for name in config["method"]}
    fingerprints.refresh()
    return codes


@pytest.mark.parametrize(
    "definition, changed",
    [
        (b"def lof_weights(", {"lof_kmeans", "ilof_kmeans"}),
        (b"class Leiden(", {"leiden"}),
        (b"class DaskPoints", set()),
        (b"def load_results(", set()),
    ],
)
def test_an_edit_changes_the_code_of_just_the_methods_that_run_it(monkeypatch, definition, changed):
    before = code_after(monkeypatch, b"", b"")
    after = code_after(monkeypatch, definition, b"@edited\n" + definition)
    assert {name for name in before if after[name] != before[name]} == changed


def test_our_methods_and_hooks_hang_on_no_reader_of_files():
    config = default_config()
    plan = Plan(config, config["experiment"])
    found = {}
    for name in plan.sibling("all").experiment["experiments"]:
        found |= hooks_of(plan.sibling(name))
    for name in config["method"]:
        found |= method_code(plan.method(name, "wine"))
    assert "experiments.studies.stress" in found
    assert [module for module in found if module.startswith("ksil.tables.read")] == []
