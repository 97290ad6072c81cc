import pandas as pd
import pytest

from baselines.k_range import best_k
from experiments.studies.unknown_k import k_errors
from ksil.search import default_grid
from tests.experiments.made_up import results_of, rows

METHODS = """
import numpy as np

def by_size(X, n_clusters):
    return X[:, 0].argsort().argsort() * n_clusters // len(X)

def guess(X, n_clusters=7):
    return by_size(X, n_clusters)
"""


def test_no_method_is_told_k(mine, tmp_path):
    centers = "[[0], [10], [20], [30]]"
    source = f"kind: sklearn, loader: make_blobs, n_samples: 80, centers: {centers}"
    mine.write("dataset/four.yaml", f"source: {{{source}, random_state: 0}}")
    mine.write("cuts.py", METHODS)
    mine.write("method/wrapped.yaml", "function: cuts.by_size")
    mine.write("method/own.yaml", "function: cuts.guess\nselector: own")
    words = ["experiment=unknown_k", "datasets=[four]", "methods=[wrapped,own,gmm_full]"]
    status, _, errors = mine(*words, "seeds=0-1")
    assert status == 0, errors
    folder = tmp_path / "out/published/unknown_k"
    runs = pd.read_csv(folder / "runs.csv")
    found = runs.groupby("method")["clusters_found"].first().to_dict()
    assert found == {"wrapped": 4, "own": 7, "gmm_full": 4} and runs["k"].isna().all()
    assert "| BIC |" in (folder / "k.md").read_text("utf-8")


def test_the_error_is_from_the_nearest_true_k(tmp_path):
    runs = rows(["wine"], {"ward": 0.5}, [0], clusters_found=6)
    runs += rows(["wine"], {"ward": 0.5}, [1], clusters_found=48)
    runs += rows(["iris"], {"ward": 0.5}, [0, 1], clusters_found=9)
    facts = {"wine": {"class_counts": [3, 6]}}
    errors = k_errors(results_of(tmp_path, runs, facts, experiment="unknown_k")).loc["ward"]
    assert errors.tolist() == pytest.approx([(1.5 + 1.585) / 2, 0.25, 0.25, 0.5], abs=1e-3)


def test_a_selector_searches_the_recipes_range():
    assert best_k(900, lambda ks: [k / 100 for k in ks]) == default_grid(900)[-1] == 60
    assert best_k(900, lambda ks: [1 - abs(k - 31) / 100 for k in ks]) == 31
    tried = []
    assert best_k(900, lambda ks: tried.extend(ks) or [1 / k for k in ks]) == 2
    assert tried == list(range(2, 11))
