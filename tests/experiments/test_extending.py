import re
import shlex
import shutil

import pandas as pd
import pytest

from tests.conftest import ROOT


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """Saves the files that docs/extending.md shows. Gives the words of its command."""
    page = (ROOT / "docs/extending.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"`(my_conf/\S+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    return shlex.split(re.search(r"^ksil-bench (.*)", page, re.MULTILINE)[1])


def test_the_page_works_as_written(bench, manual, tmp_path):
    status, out, err = bench(*manual)
    assert status == 0, err
    assert "Ward" in out
    runs = pd.read_csv(tmp_path / "out/published/main_table/runs.csv")
    assert len(runs) == 18
    assert runs.query("dataset == 'fruit' and method == 'ward'")["ari"].tolist() == [1, 1, 1]


def test_the_pages_function_runs_with_its_ablation(bench, manual, tmp_path):
    status, _, err = bench(
        *manual[:2], "datasets=[wine]", "methods=[slices]", "seeds=0", "n_jobs=0"
    )
    assert status == 0, err
    runs = pd.read_csv(tmp_path / "out/published/main_table/runs.csv")
    assert sorted(runs["param_ablation"].fillna("")) == ["", "no_whitening"]
    assert runs["clusters_found"].tolist() == [3, 3] and runs["ari"].nunique() == 2


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R's Rscript is not on PATH")
def test_the_pages_method_in_r_runs(bench, manual, tmp_path):
    status, _, err = bench(*manual[:2], "datasets=[wine]", "methods=[pam]", "seeds=0-1")
    assert status == 0, err
    runs = pd.read_csv(tmp_path / "out/published/main_table/runs.csv")
    assert runs["clusters_found"].tolist() == [3, 3] and (runs["ari"] > 0.7).all()


def test_names_stay_text(bench, manual, tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.harness.results.REFERENCE_ROOT", tmp_path / "none")
    method = tmp_path / "my_conf/method/ward.yaml"
    method.write_text(method.read_text().replace("Ward", r"'<script>$\x$ & 5%|_'"))
    assert bench(*manual)[0] == 0
    assert bench(*manual[:2], "experiment=report")[0] == 0
    folder = tmp_path / "out/published"
    page = (folder / "report/report.html").read_text("utf-8")
    assert "<script>" not in page and r"&lt;script&gt;$\x$ &amp; 5%|_" in page
    latex = r"\textless{}script\textgreater{}\$\textbackslash{}x\$ \& 5\%\textbar{}\_"
    assert latex in (folder / "main_table/main_table.tex").read_text("utf-8")
    assert r"\<script\>\$\\x\$ \& 5%\|\_" in (folder / "main_table/main_table.md").read_text(
        "utf-8"
    )
