"""Results that are easy to misread: skewed differences, flat curves, sweeps and outliers."""

import io

import numpy as np
import pandas as pd
import pytest

from data_prep.dataset import Dataset
from experiments.display.comparison import paired_tests
from experiments.harness.config.trial import Fit, Trial
from experiments.harness.selection import dataset_settings
from experiments.studies import stress
from tests.experiments.made_up import drawn, results_of, rows


def test_worse_on_most_seeds_is_a_loss_whatever_the_mean():
    def skewed(_, seed):
        return 0.9 if seed < 3 else 0.5 - seed / 1000

    runs = pd.DataFrame(rows(["d"], {"mine": skewed, "rival": 0.5}, range(25)))
    tests = paired_tests(runs, "mine", ["rival"]).set_index("metric")
    assert tests.loc["ari", "difference"] > 0
    assert tests.loc[["ari", "db"], "outcome"].tolist() == ["loss", "win"]


def test_a_method_that_ignores_k_has_no_peak_and_ties_are_all_given(tmp_path):
    runs = []
    for offset in range(-2, 3):
        shaped = {"ward": 1 - abs(offset) / 9, "birch": min(offset, 0), "genie": abs(offset)}
        runs += rows(["wine"], shaped | {"gmm": 0.5}, k_offset=offset, clusters_found=5 + offset)
        runs += rows(["wine"], {"hdbscan": 0.5 + offset / 999}, k_offset=offset, clusters_found=4)
    table = drawn(results_of(tmp_path, runs, experiment="misspecified_k")).tables["peaks"]
    assert [row[2] for row in table.rows] == ["+0", "+0 to +2", "-2, +2", "no peak", "no peak"]


@pytest.mark.parametrize("kind", stress.KINDS)
def test_the_untouched_rows_are_scored_apart(wine, kind):
    X, y = wine
    trial = Trial(None, None, 3, perturbation=(kind, 20, 3))
    sample = stress.perturb(trial, Dataset(X, y, "", ""))
    labels = np.full(len(sample.X), 9)
    labels[: len(y)] = np.where((sample.X[: len(y)] == X).all(axis=1), y, 9)
    assert stress.measure(trial, Fit(sample, None, labels, None, None)).columns == {
        "ari_untouched": 1
    }


@pytest.mark.parametrize("saved", [{}, {"ari_untouched": 0.75}])
def test_the_stress_table_says_how_replaced_rows_are_scored(tmp_path, saved):
    runs = [
        row
        for kind in stress.KINDS
        for share in (0, 20)
        for row in rows(["wine"], {"ksil": 0.5}, contamination=kind, outlier_percent=share, **saved)
    ]
    table = drawn(results_of(tmp_path, runs, experiment="stress")).tables["stress"]
    assert "against its old class" in table.note
    assert ("0.750 to 0.750" in table.rows[0]) == bool(saved) != ("lack" in table.note)


def test_a_swept_size_gives_a_dataset_for_each_value(bench, tmp_path):
    words = ("experiment=leaderboard", "datasets=[blobs]", "methods=[kmeans_default,ward]")
    status, _, err = bench("-m", *words, "seeds=0", "dataset.blobs.source.n_samples=60,90,120")
    assert status == 0, err
    folder = tmp_path / "out/published/leaderboard"
    swept = (folder / "datasets.csv").read_text()
    sizes = pd.read_csv(io.StringIO(swept), index_col="dataset")["rows"]
    assert list(sizes.items()) == [(f"blobs[n_samples={n}]", n) for n in (60, 90, 120)]
    ranks = pd.read_csv(folder / "leaderboard.csv", index_col="method")
    assert ranks["datasets"].to_dict() == {"kmeans_default": 3, "ward": 3}
    assert not (folder / "tuning.csv").exists()
    assert bench("experiment=leaderboard", "action=plot")[0] == 0
    assert (folder / "datasets.csv").read_text() == swept


@pytest.mark.parametrize(
    "key, values, hashes, expected",
    [
        ("max_rows", [50, 500, 900], "abb", ["50", "500", "500"]),
        ("max_rows", [500, 900], "aa", [None, None]),
        ("steps", [[], ["zscore", "l2"]], "ab", ["[]", "[zscore, l2]"]),
        ("steps", [["zscore"], ["l2"]], "ab", ["zscore", "l2"]),
        ("temperature", [1, 2], "aa", [None, None]),
    ],
)
def test_only_a_setting_that_changes_the_rows_makes_datasets(key, values, hashes, expected):
    configs = [{key: v} if key == "max_rows" else {"dataset": {"wine": {key: v}}} for v in values]
    chosen = [
        ({"command": "sweep", "config": config}, {"dataset": "wine", "data": [data]})
        for config, data in zip(configs, hashes, strict=True)
    ]
    assert [setting.get(key) for setting in dataset_settings(chosen[::-1])][::-1] == expected
