"""Which datasets a command gets, and how they are prepared: splits, repeats and `steps=`."""

import os
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from data_prep import load_raw_table, suites
from experiments import load_results
from experiments.harness.config.plan import Plan
from tests.bench import PLOT, config_of

QUICK = ("methods=[kmeans_10]", "seeds=0", "experiment.followed_by=[]")


def plan_of(*words):
    config = config_of(words)
    return Plan(config, config["experiment"])


def test_the_test_split_is_the_frozen_one(shared):
    frozen = set((shared / "more/test_split.txt").read_text().split())
    found = {name for name, row in suites.all_members().items() if row["split"] == "test"}
    assert found == frozen | {"pictures/coil20"}  # The same rows as jeon/coil20.


@pytest.mark.parametrize(
    "experiment",
    ["leaderboard", "unknown_k", "recipe", "robustness", "clubench", "defaults_judgement"],
)
def test_no_experiment_touches_the_test_split_unasked(experiment):
    assert plan_of(f"experiment={experiment}").split == "development"


def test_the_splits_divide_the_leaderboard():
    plans = [
        plan_of("experiment=leaderboard", f"split={s}") for s in ("development", "test", "all")
    ]
    assert [plan.split for plan in plans] == ["development", "test", "all"]
    assert sorted(plans[0].datasets + plans[1].datasets) == sorted(plans[2].datasets)
    tracks = Counter(map(plans[2].dataset_choice.track, plans[2].datasets))
    assert (tracks["texts"], tracks["pictures"], tracks["mixed"]) == (14, 6, 27)
    assert plans[2].dataset_spec("mice_protein").steps == ["zscore"]
    assert plans[2].dataset_spec("pictures/svhn").max_rows == 1000


def test_a_named_dataset_is_asked_for_and_a_pattern_is_not():
    assert plan_of("datasets=[jeon/seeds,jeon/se*,wine]").datasets == ["jeon/seeds", "wine"]
    assert plan_of("datasets=[jeon/seeds,wine]", "split=development").datasets == ["wine"]


def test_repeats_count_once_and_bring_no_development_rows_into_the_test_split():
    def wines(*words):
        alike = {"wine", "jeon/boston", "jeon/wine", "jeon/wine_customer", "uci/wine"}
        return alike & set(plan_of(*words).datasets)

    assert wines("experiment=leaderboard", "split=all") == {"wine"}
    assert wines("datasets=[jeon/*]", "split=all") == {"jeon/wine"}
    assert wines("datasets=[jeon/*]", "split=test") == set()
    assert wines("datasets=[wine,jeon/boston]") == {"wine", "jeon/boston"}


def test_each_repeat_has_the_rows_of_its_original(shared, monkeypatch):
    monkeypatch.setenv("KSIL_DATA_DIR", f"{shared / 'datasets'}{os.pathsep}{shared / 'more'}")
    plan = plan_of("experiment=leaderboard")

    def rows_of(name):
        table = load_raw_table(plan.with_config(datasets=[name]).dataset_spec(name))[0]
        if "heart" in name:  # The two number their categories differently.
            table = table[["0", "3", "4", "7", "label"]]
        X = table.drop(columns="label").to_numpy(np.float32).astype(float)
        return set(map(tuple, np.sort(X.round(1)).tolist()))

    for name, row in suites.all_members().items():
        if row.get("repeats"):
            rows = rows_of(name)
            assert len(rows & rows_of(row["repeats"])) > 0.8 * len(rows), name


def test_a_plot_keeps_the_splits_apart(mine, tmp_path):
    mine.write("dataset/held.yaml", "source: {kind: sklearn, loader: load_iris}\nsplit: test")
    for split in ("test", "development"):
        assert mine("datasets=[wine,held]", f"split={split}", *QUICK)[0] == 0
    shown = {None: {"wine"}, "test": {"held"}, "all": {"wine", "held"}}
    for split, names in shown.items():
        assert mine(*PLOT, *([f"split={split}"] if split else []))[0] == 0
        summary = pd.read_csv(tmp_path / "out/published/main_table/summary.csv")
        assert set(summary["dataset"]) == names


@pytest.mark.parametrize(
    "word, message",
    [
        ("split=test", "None of the datasets is in the test split"),
        ("split=train", "Give development, test or all"),
        ("+step=[zscore]", "Unknown setting 'step'"),
        ("steps=[zscore,recipe]", "`recipe` comes first"),
        ("steps=[zcsore]", "Unknown step 'zcsore'"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(bench, word, message):
    status, _, said = bench("datasets=[wine]", word.lstrip("+"), *QUICK)
    assert status == 1 and message in said


def test_steps_replace_those_of_the_dataset_and_of_the_protocol(command_line, tmp_path):
    assert plan_of("steps=[]").dataset_spec("ionosphere").steps == []
    assert command_line("datasets=[wine]", "+steps=[]", *QUICK)[0] == 0
    assert load_results(tmp_path / "out").runs["ari"].item() == pytest.approx(0.371, abs=0.001)


def test_a_sweep_over_steps_gives_one_table_and_fits_equal_matrices_once(bench, tmp_path):
    sweep = ("-m", "experiment=leaderboard", "steps=[zscore],[unskew,zscore]")
    assert bench(*sweep, "datasets=[wine,blobs]", "methods=[kmeans_10]", "seeds=0")[0] == 0
    saved = load_results(tmp_path / "out", "leaderboard")
    scores = saved.runs.pivot(index="dataset", columns="variant", values="trial")
    assert list(scores) == ["kmeans_10[steps=[unskew,zscore]]", "kmeans_10[steps=[zscore]]"]
    assert scores.nunique(axis=1).to_dict() == {"blobs": 1, "wine": 2}
    table = (tmp_path / "out/published/leaderboard/scores_ari.md").read_text("utf-8")
    assert re.search(r"\| Dataset \| .*\[zscore.* \| .*\[unskew,zscore.* \|\n", table)
