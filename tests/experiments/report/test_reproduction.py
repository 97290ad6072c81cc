"""The main table against the published one."""

import pandas as pd
import pytest

from experiments.report.cells import published

FIVE = "methods=[kmeans,lof_kmeans,ilof_kmeans,ow_kmeans,ksil]"


@pytest.fixture
def differences(bench, tmp_path):
    def run(*words):
        status, _, err = bench(*words)
        if "all-MiniLM-L6-v2 cannot be loaded" in err or "cannot be reached" in err:
            pytest.skip("MiniLM cannot be had here")
        assert status == 0, err
        keys = ["dataset", "method", "metric"]
        ours = pd.read_csv(tmp_path / "out/published/main_table/summary.csv", index_col=keys)
        paper = published("main_table").set_index(keys)
        assert list(ours) == list(paper)
        return (ours["mean"] - paper["mean"]).dropna().abs().unstack()

    return run


def test_all_five_methods_on_the_bundled_datasets(differences):
    found = differences("datasets=[wine,breast_cancer]", FIVE)[["sil", "acc", "nmi", "ari", "db"]]
    assert found.shape == (10, 5)
    assert (found <= 0.001).all(axis=None), found


TEXTS = [pytest.param(name, marks=pytest.mark.slow) for name in ("sms_spam", "banking77")]


@pytest.mark.parametrize("dataset", ["leukemia", "diabetes", "htru2", *TEXTS])
def test_kmeans_and_ksil_on_the_copies_that_equal_the_authors(
    differences, shared, monkeypatch, dataset
):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    if dataset in ("sms_spam", "banking77"):
        pytest.importorskip("sentence_transformers", reason="the text extra is not installed")
    found = differences(f"datasets={dataset}", "methods=[kmeans,ksil]")[["sil", "ari"]]
    assert len(found) == 2
    assert (found <= 0.001).all(axis=None), found
