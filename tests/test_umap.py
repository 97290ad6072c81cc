"""These stand together so that one process compiles UMAP, which takes most of a minute."""

from pathlib import Path

import pandas as pd
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score

from data_prep import DatasetSpec, prepare_dataset

WINE = {"kind": "sklearn", "loader": "load_wine"}


def test_umap_depends_on_its_seed_alone(tmp_path, monkeypatch):
    def embedded(seed, cache):
        monkeypatch.setenv("KSIL_CACHE_DIR", str(tmp_path / cache))
        return prepare_dataset(
            DatasetSpec("wine", WINE, ["zscore", {"umap": {"dimensions": 3, "seed": seed}}])
        )

    first = embedded(0, "one")
    assert first.X.shape == (178, 3)
    assert embedded(0, "two").content_hash == first.content_hash != embedded(1, "one").content_hash


def test_umap_is_saved_with_the_model(command):
    X, y = make_moons(400, noise=0.03, random_state=0)
    frame = pd.DataFrame({"x": X[:, 0], "y": X[:, 1], "moon": y})
    frame[:300].to_csv("old.csv", index=False)
    frame[300:].to_csv("new.csv", index=False)
    command(
        "cluster", "old.csv", "-k", 2, "--label", "moon", "--representation", "umap", "--save", "m"
    )
    command("predict", "m", "old.csv", "-o", "again.csv")
    assert Path("again.csv").read_text() == Path("old_clustered.csv").read_text()
    command("predict", "m", "new.csv", "-o", "placed.csv")
    assert adjusted_rand_score(y[300:], pd.read_csv("placed.csv")["cluster"]) == 1
