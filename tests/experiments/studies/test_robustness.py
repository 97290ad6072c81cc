import pandas as pd
import pytest

CODE = """
import numpy as np

def by_sign(X):
    return (np.asarray(X)[:, 0] > 0).astype(int)

def by_value(frame):
    return (frame.iloc[:, 0] > 105).astype(int)

def strict(frame):
    assert frame.notna().all(axis=None)
    return by_value(frame)

def shifted(frame, classes, strength, rng):
    return frame + strength, classes

def forgetful(frame, classes, strength, rng):
    return frame
"""
SHIFTED = "experiment.flaws.shifted={function: code_of_mine.shifted, strengths: [1, 50, 60]}"


@pytest.fixture
def run(mine, tmp_path):
    """Runs on two tables whose classes lie at 100 and at 110. Gives the summary's rows."""
    for seed, name in enumerate("ab"):
        source = "kind: sklearn, loader: make_blobs, centers: [[100, 100], [110, 110]]"
        mine.write(f"dataset/{name}.yaml", f"source: {{{source}, random_state: {seed}}}")
    mine.write("code_of_mine.py", CODE)
    mine.write("method/by_sign.yaml", "function: code_of_mine.by_sign")
    for name in ("by_value", "strict"):
        mine.write(f"method/{name}.yaml", f"function: code_of_mine.{name}\ninput: dataframe")

    def run(*words, status=0):
        ended, _, errors = mine("experiment=robustness", "datasets=[a,b]", *words)
        assert ended == status, errors
        summary = run.folder / "summary.csv"
        return pd.read_csv(summary) if summary.exists() else errors

    run.folder = tmp_path / "out/published/robustness"
    return run


def test_a_users_flaw_reaches_the_frame_and_comes_before_the_z_scores(run, mine):
    words = SHIFTED, "experiment.only=[shifted]", "methods=[by_sign,by_value]"
    summary = run(*words).query("flaw == 'shifted'").set_index(["method", "strength"])
    assert summary["kept"].tolist() == [1, 1, 1, 1, 0, 0]
    assert summary.loc[("by_sign", 50), ["ci_low", "ci_high", "datasets"]].tolist() == [1, 1, 2]
    assert "| by_value | 0.0% (0 to 0) |" in (run.folder / "kept.md").read_text("utf-8")
    assert run(*words, "action=plot").query("flaw == 'shifted'")["kept"].sum() == 4

    mine.write("code_of_mine.py", CODE.replace("frame + strength", "frame"))
    assert (run(*words)["kept"] == 1).all()


def test_every_flaw_runs_with_k_and_without(run):
    summary = run("methods=[kmeans_10]", "experiment.strengths=middle")
    runs = pd.read_csv(run.folder / "runs.csv")
    told = runs[runs["k_is"] == "told"].groupby("flaw")["k"].mean()
    assert told.pop("far_group") == 3 and told.tolist() == [2] * 7
    assert runs.loc[runs["k_is"] == "found", "k"].isna().sum() == 16
    ari = summary[summary["k_is"] == "told"].set_index("flaw")["ari"]
    five = ari[["gaps", "skipped", "copies", "unrelated", "codes"]]
    assert ari["pooled"] == pytest.approx(five.mean(), abs=1e-5)
    assert ari["codes"] < 0.1 and ari["clean"] == 1


def test_the_recipe_runs_without_a_part(run):
    words = "methods=[ksil_full]", "experiment.without=[unskewing]", "experiment.without_k=[]"
    summary = run(*words, "experiment.only=[copies]", "experiment.strengths=middle")
    assert summary.groupby("without")["ari"].min().to_dict() == {"nothing": 1, "unskewing": 1}
    assert "recipe without unskewing" in (run.folder / "ari.md").read_text("utf-8")


def test_a_method_that_fails_on_a_flaw_keeps_nothing(run):
    summary = run("methods=[by_sign,strict]", "experiment.only=[gaps]", status=1)
    assert summary.query("method == 'strict' and flaw == 'gaps'")["kept"].tolist() == [0] * 3


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("experiment.only=[gap]", "Unknown flaw 'gap'"),
        ("experiment.flaws.mine={strengths: [1]}", "flaw mine needs `function`"),
        ("experiment.flaws.gaps.function=nowhere.gaps", "nowhere.gaps cannot be imported"),
    ],
)
def test_a_bad_flaw_is_refused(run, word, cause):
    assert cause in run(word, status=1)


def test_a_flaw_must_give_the_classes_too(run):
    flaw = SHIFTED.replace("mine.shifted", "mine.forgetful")
    run(flaw, "experiment.only=[shifted]", "methods=[by_sign]", status=1)
    assert "must return a DataFrame, and each" in (run.folder / "failures.csv").read_text("utf-8")
