"""The reference is kept with its scores alone, and only what is stale is fitted again."""

import json

import pandas as pd
import pytest

from experiments import upkeep
from experiments.harness.errors import UsageError


@pytest.fixture
def update(bench, tmp_path, monkeypatch):
    """Updates a small main table, and then drops what git ignores. Gives what was said."""
    folder = tmp_path / "out/published/main_table"

    def run(*words, datasets="wine", whole=True):
        said = []

        def in_process(_, experiment, protocol, overrides):
            small = f"datasets=[{datasets}]", "seeds=0-1", *(words if whole else ())
            status, _, err = bench(f"experiment={experiment}", *small, *overrides)
            said.append(err)
            return status == 0

        monkeypatch.setattr(upkeep, "_run", in_process)
        upkeep.update(tmp_path / "out", "main_table", "published", [] if whole else list(words))
        (folder / "answers.sqlite").unlink(missing_ok=True)
        return said[0], pd.read_csv(folder / "runs.csv")

    run.folder = folder
    return run


def test_a_part_is_resumed_without_labels_and_only_stale_rows_are_replaced(update):
    update("methods=[kmeans]", whole=False)
    said, first = update("methods=[kmeans,ksil]")
    assert "2 trials to run, 2 already saved" in said

    said, second = update("methods=[kmeans,ksil]", "method.ksil.params.temperature=5")
    assert "2 trials to run, 2 already saved" in said and len(second) == 4
    assert set(first["trial"]) & set(second["trial"]) == set(
        first.query("method == 'kmeans'")["trial"]
    )
    assert len(json.loads((update.folder / "manifest.json").read_text("utf-8"))["requests"]) == 1


def test_rows_that_other_metrics_scored_are_fitted_again(update):
    update("methods=[kmeans]")
    manifest = json.loads((path := update.folder / "manifest.json").read_text("utf-8"))
    manifest["metrics"]["ari"] = "as it once was"
    path.write_text(json.dumps(manifest), "utf-8")
    said, rows = update("methods=[kmeans]", "action=plan", whole=False)
    assert "2 trials to run" in said and len(rows) == 2  # A plan removes nothing.
    assert "2 trials to run, 0 already saved" in update("methods=[kmeans]")[0]


def test_an_unknown_experiment_is_named():
    assert upkeep.parts(["main_table"]) == [("main_table", "text"), ("main_table", "published")]
    with pytest.raises(UsageError, match="no 'tabel'"):
        upkeep.parts(["tabel"])
