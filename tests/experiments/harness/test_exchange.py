"""An export and a merge keep every row and its labels, and name what conflicts."""

import json
import shutil
import zipfile

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.datasets import load_wine

from experiments import load_results
from experiments.harness import runner
from experiments.harness.results import saved_plan
from tests.conftest import ROOT

PLACE = "published/main_table"


@pytest.fixture
def run(tmp_path):
    def run(name, methods, seeds="0-1", experiment="main_table", **params):
        settings = {"datasets": ["wine"], "methods": methods, "seeds": seeds, "n_jobs": 0}
        plan = saved_plan(tmp_path / name, experiment, "published").with_config(**settings)
        plan = type(plan)(plan.config, plan.experiment | {"params": {methods[0]: params}})
        runner.run_plan(plan, runner.Problems())
        return tmp_path / name

    return run


@pytest.fixture(autouse=True)
def shared_cache(private_cache, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("KSIL_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "exchange_cache"))


@pytest.fixture
def merge(bench):
    def merge(source, *words):
        status, out, err = bench("action=merge", f"against={source}", *words)
        assert status == 0, err
        return " ".join(out.split())

    return merge


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_archive_brings_rows_labels_and_tables_once(run, merge, bench, tmp_path, capsys):
    out, theirs = run("out", ["kmeans"]), run("theirs", ["kmeans", "ward"], "1-2")
    run("theirs", ["ksil"], "0", "convergence")
    archive = bench("action=export", f"results_dir={theirs}")[1].strip()
    said = merge(archive)
    assert f"{PLACE}: 3 row(s) added, 1 already here" in said and "Conflict" not in said
    saved, original = load_results(out), load_results(theirs)
    assert len(saved.runs) == 5 and saved.runs["seconds"].notna().all()
    for trial in original.runs["trial"]:
        assert (saved.labels(trial) == original.labels(trial)).all()
    histories = (load_results(each, "convergence").table("history") for each in (out, theirs))
    assert_frame_equal(*histories)

    before = contents(out)
    assert "0 row(s) added, 4 already here" in merge(archive)
    assert contents(out) == before
    run("out", ["kmeans", "ward"], "1-2")
    assert "0 trials to run" in capsys.readouterr().err


def test_conflicts_are_named_and_both_sides_are_kept(run, merge):
    out = run("out", ["kmeans", "ward"])
    theirs = run("theirs", ["kmeans", "ward"], max_iter=1)
    rows = pd.read_csv(theirs / PLACE / "runs.csv")
    rows.loc[(rows["method"] == "ward") & (rows["seed"] == 1), "ari"] = 0.123
    rows.to_csv(theirs / PLACE / "runs.csv", index=False)
    shown = load_results(out).runs["ari"].tolist()
    for _ in range(2):
        said = merge(theirs)
        assert "Conflict: ward on wine, seed 1, differs in ari" in said
        assert "Conflict: kmeans on wine: the settings changed" in said
    saved = load_results(out)
    assert saved.runs["ari"].tolist() == shown and len(saved.all_runs) == 6
    (disputed,) = pd.read_csv(out / PLACE / "conflicts.csv").itertuples()
    assert disputed.ari == 0.123 and len(saved.labels(disputed.trial)) == 178


def test_another_machines_rows_join_the_tables_without_their_times(
    run, merge, tmp_path, monkeypatch
):
    out = run("out", ["kmeans"])
    with monkeypatch.context() as patch:
        table = load_wine(as_frame=True).frame.rename(columns={"target": "label"})
        table.assign(alcohol=table["alcohol"] + 1e-13).to_parquet(tmp_path / "wine.parquet")
        patch.setenv("KSIL_DATA_DIR", str(tmp_path))
        patch.setattr(runner.provenance, "machine", lambda: {"processor": "Abacus", "cores": 9})
        theirs = run("theirs", ["ward"])
    seconds = load_results(theirs).runs["seconds"].tolist()
    assert "2 ran on another machine" in merge(theirs)
    ward = load_results(out).runs.query("method == 'ward'")
    assert ward["seconds"].isna().all() and ward["seconds_there"].tolist() == seconds
    assert set(ward["machine"]) == {"Abacus, 9 cores"}

    assert "2 row(s) added, 2 already here" in merge(out, f"results_dir={theirs}")
    timed = load_results(theirs).runs.dropna(subset="seconds")
    assert timed["seconds"].tolist() == seconds


@pytest.mark.parametrize("release", ["results", "1c46411/results"])
def test_released_folders_merge_whole(merge, tmp_path, release):
    source = shutil.copytree(ROOT / "tests/released" / release, tmp_path / "old")
    merge(source)
    before = contents(tmp_path / "out")
    assert "Conflict" not in merge(source) and contents(tmp_path / "out") == before
    for name in ("main_table", "convergence"):
        old, new = (load_results(root, name) for root in (source, tmp_path / "out"))
        columns = old.runs.columns.drop("seconds")
        assert_frame_equal(new.runs[columns], old.runs[columns])
        assert "not recorded" not in new.results.caveat
    assert len(new.table("history")) == len(old.table("history")) > 0


@pytest.mark.parametrize(
    "name", ["../../x/runs.csv", "a/../../../b/runs.csv", r"..\..\x\runs.csv", "C:/a/runs.csv", "/"]
)
def test_a_member_that_leads_outside_is_refused(bench, tmp_path, name):
    name = str(tmp_path / "a/b/runs.csv") if name == "/" else name
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        archive.writestr(f"{PLACE}/runs.csv", "trial\n")
        archive.writestr(name, "trial\n")
    results = tmp_path / "deep/down/out"
    status, _, err = bench("action=merge", f"against={archive.filename}", f"results_dir={results}")
    assert status == 1 and "leads out of its folder" in err
    assert list(contents(tmp_path)) == [tmp_path / "bad.zip"]


def test_bad_input_gets_one_line(bench, tmp_path):
    (tmp_path / "text.zip").write_text("not a zip")
    with zipfile.ZipFile(tmp_path / "new.zip", "w") as archive:
        archive.writestr("archive.json", '{"format_version": 9}')
    (broken := tmp_path / "broken" / PLACE).mkdir(parents=True)
    (broken / "runs.csv").write_text("trial\n")
    (broken / "manifest.json").write_text(json.dumps({"format_version": 2, "requests": [{}]}))
    hints = {
        "against=null": "needs against=",
        f"against={tmp_path / 'absent'}": "does not exist",
        f"against={tmp_path / 'text.zip'}": "is no archive",
        f"against={tmp_path / 'new.zip'}": "format version 9",
        f"against={tmp_path / 'broken'}": "is damaged",
    }
    for word, hint in hints.items():
        status, _, err = bench("action=merge", word)
        assert status == 1 and hint in err and len(err.splitlines()) == 1
    assert "holds no results" in bench("action=export")[2]
