"""Programs written against a release of the benchmark, and its results of format 2, still work."""

import pickle
import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from experiments.harness.plan import Plan
from experiments.harness.trial import Trial, recipe_key
from pandas.testing import assert_frame_equal
from sklearn.metrics import adjusted_rand_score

import experiments
from data_prep.prepare import Dataset, Recipe, load_table, prepare
from experiments import load_results
from experiments.harness import catalogue, runner
from experiments.harness.store import Store
from tests.conftest import ROOT

FORMAT_2 = ROOT / "tests/released/1c46411/results"
WINE = Recipe("wine", {"kind": "sklearn", "loader": "load_wine"}, ["zscore"])
UMAP = {"umap": {"dimensions": 2, "seed": 1}}


@pytest.fixture
def settings(tmp_path):
    small = {"datasets": ["wine"], "methods": ["kmeans", "ksil"], "seeds": "0-1", "n_jobs": 1}
    return small | {"results_dir": str(tmp_path / "out")}


@pytest.fixture
def plan(settings):
    config = catalogue.default_config()
    return Plan(config, config["experiment"]).with_config(**settings)


def test_a_dataset_is_prepared_from_a_recipe():
    table, origin = load_table(recipe=WINE)
    assert table.shape == (178, 14) and origin == "sklearn loader=load_wine"
    wine = prepare(recipe=WINE)
    assert isinstance(wine, Dataset) and wine.X.std(axis=0) == pytest.approx([1] * 13)


def test_a_trial_has_a_recipe(plan):
    method = plan.method("ksil", "wine")
    trial = Trial(recipe=WINE, method=method, seed=0)
    assert trial.recipe is WINE and trial == experiments.Trial(WINE, method, 0)
    assert pickle.loads(pickle.dumps(trial)) == trial

    planned = next(plan.grid())
    other = replace(WINE, steps=[])
    changed = replace(planned, recipe=other)
    assert isinstance(planned, Trial) and not isinstance(WINE, Trial)
    assert changed.recipe is changed.dataset_spec is other
    assert replace(changed, seed=5).recipe is other


def test_a_recipes_key_is_the_released_one(plan):
    manifest = Store(FORMAT_2 / "published/main_table").manifest()
    assert recipe_key(recipe=plan.recipe(dataset="wine")) in manifest["data_hashes"]


def test_variations_take_a_recipe(plan):
    from experiments.harness.variations import before_umap, with_umap, without_protocol

    embedded = replace(WINE, steps=["l2", UMAP])
    assert before_umap(recipe=embedded).steps == ["l2"]
    assert with_umap(recipe=embedded, seed=7).steps[1]["umap"].items() >= {("seed", 7)}
    own_steps = plan.config["dataset"]["wine"]["steps"]
    assert without_protocol(recipe=embedded, plan=plan).steps == own_steps


def test_a_plan_keeps_its_members(plan):
    from experiments.harness.plan import check_settings, words

    from experiments.harness.errors import UsageError
    from experiments.studies import main_table

    assert plan.module == ("experiments.studies.main_table", None)
    assert plan.study.draw is main_table.draw
    assert "experiment=main_table protocol=published 'datasets=[wine]'" in plan.command
    assert plan.with_config(launch={"overrides": ["seeds=0-1"]}).overrides == ["seeds=0-1"]
    assert plan.dataset_config("wine")["source"] == plan.recipe("wine").source == WINE.source
    assert plan.variants("ksil", "wine") == [plan.method("ksil", "wine")]
    assert [(trial.method.name, trial.seed) for trial in plan.trials()][1:3] == [
        ("kmeans", 1),
        ("ksil", 0),
    ]
    assert list(plan.resolved()["method"]) == ["kmeans", "ksil"]
    assert plan.lacks("ksil") is None
    assert plan.with_config(method={"m": {"requires": "no_such"}}).lacks(method="m") == "no_such"
    assert words("a,b,a") == ["a", "b"]

    plan.check()
    with pytest.raises(UsageError, match="fokus"):
        Plan(plan.config, plan.experiment | {"fokus": "ksil"}).check()
    with pytest.raises(UsageError, match="n_jobs"):
        check_settings(plan.config | {"n_jobs": "many"})


def test_a_plan_is_run_and_its_rows_are_selected(plan):
    from experiments.display.board import board_page

    from experiments.display.output import Output
    from experiments.display.standings import Standings
    from experiments.harness import requests, results, sheets

    problems = runner.Problems()
    trials = runner.run(plan, problems)
    assert len(trials) == 4 and not problems.failures
    again, request = runner.fulfil(plan, problems)
    assert again == trials
    chosen = requests.current([request])
    assert [choice.group["method"] for choice in chosen] == ["kmeans", "ksil"]
    assert requests.variants(chosen) == [{}, {}]

    store = Store(plan.folder())
    backwards = list(trials)[::-1]
    assert results.select(plan, store, backwards).runs["trial"].tolist() == backwards
    assert isinstance(store.sheet(), sheets.Sheet) and len(store.sheet(name="runs").rows) == 4

    board = Standings.of(results.load(plan), "ari", plan.methods)
    assert '"K-Sil"' in board_page(board=board, focus="ksil", output=Output())


def test_a_batch_runs_without_orders(plan):
    from experiments.harness.trial import Fitted
    from experiments.harness.worker import Outcome, run_batch

    trial = Trial(WINE, plan.method("ksil", "wine"), 0)
    outcome = run_batch("experiments.studies.main_table", prepare(WINE), {"first": trial}, 1)
    assert isinstance(outcome, Outcome) and isinstance(outcome.fits["first"], Fitted)
    (row,) = outcome.rows
    assert row["trial"] == "first" and row["ari"] > 0.8


def test_a_job_gives_its_errors(settings, tmp_path):
    from experiments.harness.job import run_job

    unresolved = catalogue.default_config()["unresolved"] | settings | {"methods": ["kmeans"]}
    assert run_job(unresolved, []) == []
    assert len(load_results(tmp_path / "out").runs) == 2
    kmeans = unresolved["method"]["kmeans"] | {"params": {"n_clusters": 500}}
    unresolved["method"] = unresolved["method"] | {"kmeans": kmeans}
    assert run_job(unresolved, [])[0].startswith("Failed: kmeans on wine")


def test_the_code_of_a_method_has_a_version():
    from experiments.harness.methods import code_version

    from experiments.harness import code, source
    from ksil.support.cache import digest

    assert code_version("ksil.KSil") == digest(code.of_object("ksil.KSil"))
    found = source.analyse(b"import this")
    assert isinstance(found, source.Source) and found.imports[0].module == "this"


def test_the_metrics_constants_have_their_values():
    from experiments.display.comparison import TESTED_METRICS
    from experiments.display.figures import STYLE
    from experiments.display.summary import LOWER_IS_BETTER, METRICS
    from experiments.report.checks import PAPER_METHODS

    assert TESTED_METRICS == ("sil", "sil_exact", "acc", "nmi", "ari", "ami", "db")
    labels = ["SIL", "Exact SIL", "ACC", "NMI", "ARI", "AMI", "DB", "Seconds"]
    assert list(METRICS.items()) == list(zip([*TESTED_METRICS, "seconds"], labels, strict=True))
    assert LOWER_IS_BETTER == ("db", "seconds")
    assert STYLE["font.size"] == 8 and len(PAPER_METHODS) == 5


OLD_STUDY = """
from dataclasses import replace
from experiments.display.summary import METRICS
from experiments.display.table import Table
from experiments.harness.trial import Measurements, Trial

def trials(plan):
    for trial in plan.grid():
        yield replace(trial, recipe=replace(trial.recipe, steps=[]), settings={"steps": "none"})
        own = plan.recipe("wine")
        yield Trial(recipe=own, method=trial.method, seed=0, settings={"steps": "own"})

def measure(trial, fit):
    return Measurements({"n_steps": len(trial.recipe.steps)}, {})

def draw(results, output):
    output.table("old", Table(METRICS["ari"], ["Trials"], [[str(len(results.runs))]]))
"""


def test_a_study_of_old_names_runs_in_the_workers(bench, tmp_path):
    (tmp_path / "mine/experiment").mkdir(parents=True)
    (tmp_path / "mine/old_study.py").write_text(OLD_STUDY)
    (tmp_path / "mine/experiment/old.yaml").write_text(
        "{name: old, module: old_study, datasets: [wine], methods: [kmeans], seeds: 0}"
    )
    status, _, err = bench("--config-dir", str(tmp_path / "mine"), "experiment=old")
    assert status == 0, err
    runs = load_results(tmp_path / "out", "old").runs.set_index("steps")
    assert runs.loc["none", "n_steps"] == 0 < runs.loc["own", "n_steps"]
    assert runs.loc["none", "ari"] < 0.5 < runs.loc["own", "ari"]


@pytest.fixture
def format_2(tmp_path):
    return shutil.copytree(FORMAT_2, tmp_path / "out")


def test_results_of_format_2_open_whole_with_their_labels(format_2, wine):
    saved = load_results(format_2)
    stored = pd.read_csv(format_2 / "published/main_table/runs.csv", index_col="trial")
    assert len(saved.runs) == len(stored) == 18
    assert_frame_equal(
        saved.runs.set_index("trial").loc[stored.index, stored.columns], stored, check_dtype=False
    )
    assert set(saved.runs["commit"].str[:7]) == {"1c46411"}
    for _, row in saved.runs.query("dataset == 'wine'").iterrows():
        assert adjusted_rand_score(wine[1], saved.labels(row)) == pytest.approx(row["ari"])
        assert saved.centers(row).shape == (3, 13)
    history = pd.read_csv(format_2 / "published/convergence/history.csv")
    assert len(load_results(format_2, "convergence").table("history")) == len(history)


@pytest.mark.parametrize("name", ["main_table", "convergence"])
def test_results_of_format_2_draw_the_same_tables(bench, format_2, name):
    folder = format_2 / "published" / name
    drawn = [folder / file for file in (folder / ".drawn").read_text().splitlines()]

    def content(path):
        """Of a LaTeX table, the rows of numbers: its frame is now one for two columns."""
        text = path.read_text("utf-8")
        return re.findall(r"^.* & .*\d.*\\\\", text, re.M) if path.suffix == ".tex" else text

    before = {path: content(path) for path in drawn if path.exists()}
    for path in before:
        path.unlink()
    assert bench(f"experiment={name}", "action=plot")[0] == 0
    assert len(before) > 2 and {path: content(path) for path in before} == before


def test_a_new_run_keeps_the_rows_of_format_2_and_gives_their_scores(bench, format_2):
    before = load_results(format_2).runs
    words = ("datasets=[wine,breast_cancer]", "methods=[kmeans,lof_kmeans,ksil]", "seeds=0-2")
    assert bench(*words)[0] == 0
    after = load_results(format_2)
    assert set(before["trial"]) < set(after.all_runs["trial"])
    # Their last bits depend on the processor.
    scores = [name for name in after.results.metrics if name in before]
    assert_frame_equal(after.runs[scores], before[scores], atol=1e-8, rtol=0)
