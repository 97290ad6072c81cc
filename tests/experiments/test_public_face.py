"""The public names are declared, documented, and enough for an outside experiment."""

import importlib
import inspect
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import ROOT, parameters_of

PAGE = (ROOT / "docs/reference/experiments.md").read_text("utf-8")
PUBLIC = [
    (package, name)
    for package in ("experiments", "data_prep", "baselines")
    for name in importlib.import_module(package).__all__
]


@pytest.mark.parametrize("package, name", PUBLIC)
def test_a_public_name_explains_its_parameters(package, name):
    found = getattr(importlib.import_module(package), name)
    if not (inspect.isclass(found) and issubclass(found, Exception | str)):
        entries = re.findall(r"^\**([\w, ]+)(?: : .*)?$", inspect.getdoc(found), re.MULTILINE)
        assert parameters_of(found) <= set(", ".join(entries).split(", "))


def test_the_packages_load_their_names_on_demand():
    code = "import sys, experiments, data_prep; print({'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


def test_the_example_of_reading_results_runs(bench, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/results.md").read_text("utf-8")
    words = re.search(r"```sh\nksil-bench (.*)", page)[1].split()
    assert bench(*words, "results_dir=results/local")[0] == 0
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert set(names["saved"].runs["method"]) == {"kmeans", "ksil"}
    assert '"n_clusters": 3' in capsys.readouterr().out


def test_the_references_experiment_runs(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"`(my_conf/\S+)`:\n\n```\w+\n(.*?)```", PAGE, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    words = shlex.split(re.search(r"^ksil-bench (--config-dir .*)", PAGE, re.MULTILINE)[1])
    status, out, err = bench(*words)
    assert status == 0, err
    folder = tmp_path / "out/published/patience"
    runs = pd.read_csv(folder / "runs.csv")
    assert len(runs) == 9 and runs["lowest_margin"].between(0, 1).all()
    means = runs.groupby("limit")["ari"].mean()
    assert means[1] < means[30] and f"{means[30]:.3f}" in out
    assert (folder / "patience.png").exists()

    module = tmp_path / "my_conf/patience.py"
    module.write_text(module.read_text().replace('"Iterations"', '"Limit"'))
    assert "0 trials to run" in bench(*words)[2]
