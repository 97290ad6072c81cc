"""The wheel, unpacked far from the checkout, among a user's own files."""

import os
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import ROOT

OUR_NAMES = ["experiments", "data_prep", "baselines", "conf"]
MINE = """
from sklearn.base import BaseEstimator
from .helper import COLUMN

class Mine(BaseEstimator):
    def fit_predict(self, X):
        return X[:, COLUMN] > 0
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder


@pytest.fixture
def python(site, tmp_path):
    """Runs code with the wheel in the place of the checkout."""

    def run(code, *words, **settings):
        checkouts = [path for path in sys.path if Path(path, "run.py").exists()]
        kept = f"[p for p in sys.path if not p or p not in {checkouts}]"
        swap = f"import sys; sys.path = {kept} + {[str(site)]}"
        check = f"import ksil; assert ksil.__file__.startswith({str(site)!r})"
        command = [sys.executable, "-c", f"{swap}\n{check}\n{code}", *words]
        env = os.environ | {"PYTHONPATH": ""} | settings
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, encoding="cp1252", errors="replace"
        )

    return run


@pytest.fixture
def script(site, python):
    def run(name, *words, **settings):
        points = ConfigParser()
        points.read(next(site.glob("*.dist-info/entry_points.txt")))
        module, function = points["console_scripts"][name].split(":")
        # As in an installed script, the working folder is not on the path.
        code = f"sys.path.remove(''); from {module} import {function}; {function}()"
        return python(code, *words, **settings)

    return run


def test_the_command_runs_beside_modules_named_like_ours(script, wines, tmp_path):
    for name in OUR_NAMES:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    wines.rename(columns={"ash": "灰"}).to_csv(tmp_path / "wines.csv", index=False)
    words = ("cluster", "wines.csv", "-k", "3", "--report", "r.html")
    done = script("ksil", *words, PYTHONPATH=str(tmp_path), PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "malic_acid, ?, " in done.stdout
    assert pd.read_csv(tmp_path / "wines_clustered.csv")["cluster"].nunique() == 3
    assert (tmp_path / "r.html").read_text("utf-8").count("<section") == 3


def test_a_users_folders_of_our_names_still_import(python, tmp_path):
    for name in OUR_NAMES:
        (tmp_path / name).mkdir()
        (
            tmp_path / name / "steps.py" if name == "data_prep" else tmp_path / name / "own.py"
        ).write_text("MINE = 1")
    code = (
        "import experiments.own, data_prep.steps, baselines.own, conf.own, data_prep.prepare\n"
        "print(data_prep.steps.MINE + conf.own.MINE, baselines.OWKMeans.__name__)"
    )
    assert python(code).stdout.split() == ["2", "OWKMeans"]


def test_a_users_baselines_module_runs_beside_ours(script, tmp_path):
    (tmp_path / "mine/method").mkdir(parents=True)
    (tmp_path / "mine/baselines.py").write_text(MINE)
    (tmp_path / "mine/helper.py").write_text("COLUMN = 12")
    (tmp_path / "mine/method/mine.yaml").write_text(
        "{estimator: baselines.Mine, label: τ mine}", "utf-8"
    )
    words = ("--config-dir", "mine", "datasets=[wine]", "methods=[mine,ow_kmeans]", "seeds=0-1")
    done = script("ksil-bench", *words, "n_jobs=2", PYTHONIOENCODING="cp1252")
    assert done.returncode == 0, done.stderr
    assert "tau mine" in done.stdout
    runs = pd.read_csv(tmp_path / "results/local/published/main_table/runs.csv")
    ari = runs.groupby("method")["ari"].mean()
    assert 0.3 < ari["mine"] < 0.6 < ari["ow_kmeans"]


def test_the_installed_command_advises_itself(script):
    done = script("ksil-bench", "experiment=kpp", "action=plot")
    assert done.returncode == 1
    assert "with: ksil-bench experiment=kpp" in done.stderr and "run.py" not in done.stderr
