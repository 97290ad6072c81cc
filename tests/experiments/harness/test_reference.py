"""The shipped scores stand in for the rivals' trials where they are the same trials, only."""

import importlib.util
import lzma
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.datasets import load_wine

from data_prep import Dataset, DatasetSpec
from experiments import UsageError, load_results
from experiments.harness import fingerprints, reference, runner
from experiments.harness.config.method import Method
from experiments.harness.identity import checksums_of, is_same_data
from experiments.harness.packing import ship
from experiments.harness.reference import read_section, write_sections
from experiments.harness.results import saved_plan
from experiments.harness.runner import find_work

RIVALS = ["ksil_default", "ward"]
SMALL = {"datasets": ["wine"], "seeds": "0-1", "n_jobs": 0}


def plan_in(folder, methods=RIVALS, **settings):
    """The leaderboard, with these methods as its own list."""
    plan = saved_plan(folder, "leaderboard", "published").with_config(**SMALL | settings)
    return type(plan)(plan.config, plan.experiment | {"methods": methods})


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KSIL_CACHE_DIR", str(folder / "cache"))
        patch.delenv("KSIL_DATA_DIR", raising=False)
        patch.setattr(reference, "PATH", folder / "scores.json.xz")
        runner.run_plan(plan_in(folder, reuse=False), runner.Problems())
        ship(folder)
    return folder


@pytest.fixture(autouse=True)
def shipped(made, monkeypatch):
    monkeypatch.setattr(reference, "PATH", made / "scores.json.xz")
    monkeypatch.setenv("KSIL_CACHE_DIR", str(made / "cache"))


def fitted(plan):
    """The methods of the trials that a run would fit."""
    work = find_work(plan, {})
    return {work.wanted.trials[name].method.name for name in work.to_fit}


def with_entry(plan, section, name, **entry):
    entries = plan.config[section]
    return plan.with_config(**{section: entries | {name: entries.get(name, {}) | entry}})


def rows_in(folder):
    runs = pd.read_csv(folder / "published/leaderboard/runs.csv")
    return runs.set_index("trial").sort_index()


def test_only_the_newcomer_runs_until_the_rivals_are_asked_for(mine, made, tmp_path, monkeypatch):
    mine.write("newcomer.py", "def cluster(X, n_clusters): return X[:, 12] > 0")
    mine.write("method/newcomer.yaml", "function: newcomer.cluster")
    words = ("experiment=leaderboard", "experiment.methods=[ksil_default,ward]", "n_jobs=0")
    touched = set()
    arguments = Method.arguments  # Both a check and a fit need them.
    monkeypatch.setattr(Method, "arguments", lambda m, *a: touched.add(m.name) or arguments(m, *a))
    status, out, err = mine(*words, "datasets=[wine]", "seeds=0-1")
    assert status == 0 and "3 trials to run, 0 already saved, 10 from the reference" in err
    assert touched == {"newcomer"} and "Ward" in out
    rows, theirs = rows_in(tmp_path / "out"), rows_in(made)
    served = rows[rows["reference"].notna()]
    assert served[["seconds", "own_mb"]].isna().all(axis=None)
    assert rows.query("method == 'newcomer'")["seconds"].notna().all()
    assert served.query("method == 'ward'")["reference"].str.contains(r"scikit-learn 1\.\d").all()
    same = theirs.columns.drop(["seconds", "own_mb"])
    assert_frame_equal(served[same], theirs[same], check_dtype=False)


def test_a_refit_replaces_the_served_rows_and_is_then_kept(tmp_path, capsys):
    for reuse in (True, True, False, True):
        runner.run_plan(plan_in(tmp_path, ["ward"], reuse=reuse), runner.Problems())
    err = capsys.readouterr().err
    assert err.count("0 trials to run, 0 already saved, 5 from the reference") == 2
    assert "5 run again: their rows came from the reference" in err
    assert err.endswith("0 trials to run, 5 already saved\n")
    rows = rows_in(tmp_path)
    assert len(rows) == 5 and rows["reference"].isna().all() and rows["seconds"].notna().all()
    assert len(load_results(tmp_path, "leaderboard").labels(0)) == 178


@pytest.mark.parametrize(
    "settings", [{"reuse": False}, {"rerun": True}, {"max_rows": 100}, {"seeds": "2"}]
)
def test_other_settings_are_fitted(tmp_path, settings):
    assert fitted(plan_in(tmp_path, **settings)) == set(RIVALS)


def test_another_method_preparation_or_experiment_is_fitted(tmp_path):
    plan = plan_in(tmp_path)
    assert fitted(plan) == set()
    assert fitted(with_entry(plan, "method", "ward", params={"linkage": "average"})) == {"ward"}
    assert fitted(with_entry(plan, "method", "ward", folder=str(tmp_path))) == {"ward"}
    assert fitted(with_entry(plan, "dataset", "wine", steps=["l2"], protocols={})) == set(RIVALS)
    assert fitted(plan.sibling("main_table").with_config(methods=["ward"])) == {"ward"}


def test_a_metric_that_the_reference_lacks_needs_fits(tmp_path, capsys):
    plan = with_entry(plan_in(tmp_path), "metric", "rand", function="sklearn.metrics.rand_score")
    assert fitted(plan) == set(RIVALS)
    assert "lacks the metric rand, and keeps no labels" in capsys.readouterr().err


def test_our_own_edited_code_is_fitted_and_other_versions_are_served(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fingerprints, "_versions", lambda top: {top: "99.0"})
    assert fitted(plan_in(tmp_path)) == set()
    outline_of = fingerprints.outline_of

    def edited(source):
        return outline_of(source.replace(b"@kernel", b"@edited\n@kernel"))

    monkeypatch.setattr(fingerprints, "outline_of", edited)
    assert fitted(plan_in(tmp_path)) == {"ksil_default"}
    assert re.search(r"ksil\.kernels.* changed since it was made", capsys.readouterr().err)
    monkeypatch.undo()
    fingerprints.refresh()


@pytest.mark.parametrize("change, expected", [(1e-13, set()), (0.01, set(RIVALS))])
def test_the_data_must_be_the_same_but_for_its_last_bits(tmp_path, monkeypatch, change, expected):
    table = load_wine(as_frame=True).frame.rename(columns={"target": "label"})
    table.loc[5, "alcohol"] += change
    table.to_parquet(tmp_path / "wine.parquet")
    monkeypatch.setenv("KSIL_DATA_DIR", str(tmp_path))
    assert fitted(plan_in(tmp_path)) == expected


def test_checksums_show_other_classes_and_another_order(wine):
    X, y = wine
    spec = DatasetSpec("wine", {}, [])
    original = checksums_of(spec, Dataset(X, y, "", ""))
    for other in (Dataset(X, np.roll(y, 1), "", ""), Dataset(X[::-1], y, "", "")):
        assert not is_same_data(original, checksums_of(spec, other))


def test_a_rival_that_is_not_installed_is_served_or_left_out(tmp_path, capsys):
    def lacking(**settings):
        return with_entry(plan_in(tmp_path, **settings), "method", "ward", requires="absent")

    assert not importlib.util.find_spec("absent")
    assert len(find_work(lacking(), {}).served) == 10
    assert fitted(lacking(seeds="0-2")) == {"ksil_default"}
    assert "1 of ward are left out" in capsys.readouterr().err
    for settings in ({"datasets": ["wine", "breast_cancer"]}, {"reuse": False}):
        assert find_work(lacking(**settings), {}).plan.methods == ["ksil_default"]
    assert "ward is left out, as the reference cannot serve it on breast" in capsys.readouterr().err
    with pytest.raises(UsageError, match="pip install absent"):
        find_work(lacking(seeds="5").with_config(methods=["ward"]), {})


def test_a_rivals_failure_is_served_as_one(tmp_path, monkeypatch):
    section = read_section("leaderboard")
    section.rows[0][section.columns.index("cause")] = "ValueError: too few rows"
    monkeypatch.setattr(reference, "PATH", tmp_path / "scores.json.xz")
    write_sections({"leaderboard": section})
    problems = runner.Problems()
    runner.run_plan(plan_in(tmp_path), problems)
    saved = load_results(tmp_path, "leaderboard")
    assert saved.failures["cause"].tolist() == ["ValueError: too few rows"]
    assert len(saved.runs) == 9 and not problems.failures and not fitted(plan_in(tmp_path))


@pytest.mark.parametrize(
    "content, cause",
    [(b"junk", "damaged"), (lzma.compress(b'{"format_version":9,"experiments":{}}'), "version 9")],
)
def test_a_bad_file_is_named(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(reference, "PATH", tmp_path / "scores.json.xz")
    reference.PATH.write_bytes(content)
    with pytest.raises(UsageError, match=f"{cause}.*reuse=false"):
        find_work(plan_in(tmp_path), {})


def test_served_rows_are_never_shipped_again(tmp_path):
    runner.run_plan(plan_in(tmp_path), runner.Problems())
    with pytest.raises(UsageError, match="reuse=false"):
        ship(tmp_path)


def test_a_plan_counts_and_times_the_trials_and_fits_nothing(bench, tmp_path):
    def plan(*words):
        given = ("experiment=leaderboard", "action=plan", "datasets=[wine]", "n_jobs=0", *words)
        status, out, err = bench(*given, "methods=[ward,kmeans]", "seeds=0-2")
        assert status == 0, err
        return " ".join(out.split())

    shown = plan()
    assert re.search(r"ward 1 0 0 2 \S+ s reference", shown) and "kmeans 3 0 0 0 unknown" in shown
    assert "The time of 3 fit(s) is unknown" in shown and not (tmp_path / "out").exists()
    runner.run_plan(plan_in(tmp_path / "out", ["kmeans"]), runner.Problems())
    shown = plan("reuse=false")
    assert "ward 3 0 0 0 " in shown and "kmeans 1 0 2 0 " in shown
    assert " s saved" in shown and "unknown" not in shown
