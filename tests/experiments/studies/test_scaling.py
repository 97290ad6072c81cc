import pandas as pd
import pytest

from experiments.studies.scaling import exponent


def test_an_exponent_is_that_of_the_largest_sizes():
    sizes = pd.Index([10, 100, 1000, 2000, 4000])
    assert exponent(pd.Series(sizes**2.0, sizes).clip(lower=1e5)) == pytest.approx(2)


def test_a_users_generator_is_varied_by_its_own_parameters(mine, tmp_path):
    mine.write(
        "drawn.py",
        "from sklearn.datasets import make_blobs\n"
        "def blobs(count, spread):\n"
        "    return make_blobs(count, centers=3, cluster_std=spread, random_state=1)",
    )
    source = "{kind: generator, function: drawn.blobs, count: 60, spread: 0.1}"
    mine.write("dataset/drawn.yaml", f"source: {source}")
    words = ["experiment=scaling", "datasets=[drawn]", "methods=[kmeans_default]", "seeds=0"]
    status, _, errors = mine(*words)
    assert status == 1 and "+experiment.sizes." in errors
    varied = ["+experiment.sizes.count=[30,90]", "+experiment.difficulties.spread=[0.1,20]"]
    assert mine(*words, *varied)[0] == 0
    folder = tmp_path / "out/published/scaling"
    scores = pd.read_csv(folder / "runs.csv").set_index(["varied", "amount"])["ari"]
    assert scores["spread", 0.1] == scores["count", 90] == 1 and scores["spread", 20] < 0.3
    assert pd.read_csv(folder / "exponents.csv")["size"].tolist() == ["count", "count"]
