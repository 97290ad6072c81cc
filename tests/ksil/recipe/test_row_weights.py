import numpy as np
import pandas as pd
import pytest

import ksil


@pytest.fixture
def survey(wines):
    weights = np.random.default_rng(0).integers(0, 4, len(wines))
    return wines.drop(columns="bottle").assign(w=weights * (1 + (wines["grape"] == "Barolo")))


@pytest.mark.parametrize("k", [3, "auto"])
def test_whole_weights_act_as_repeated_rows(survey, k):
    rows = survey.index.repeat(survey["w"])
    weighted = ksil.cluster(survey, k, row_weights="w")
    repeated = ksil.cluster(survey.loc[rows].drop(columns="w"), k)
    assert (weighted.labels[rows] == repeated.labels).all() and weighted.labels.min() == 0
    same = weighted.profile.columns.drop("size")
    pd.testing.assert_frame_equal(weighted.profile[same], repeated.profile[same])
    assert weighted.profile["size"].sum() == len(survey)
    assert (weighted.split(0).labels[rows] == repeated.split(0).labels).all()


def test_only_the_proportions_of_other_weights_count(survey):
    weights = np.random.default_rng(0).lognormal(size=len(survey))
    tables = [survey.assign(w=weights), survey.assign(w=1000.5 * weights)[::-1]]
    first, second = (ksil.cluster(t, 3, row_weights="w").table["cluster"] for t in tables)
    assert first.equals(second[::-1])
    plain = ksil.cluster(survey.drop(columns="w"), 4).labels
    assert (ksil.cluster(survey.assign(w=2.5), 4, row_weights="w").labels == plain).all()


def test_weights_move_the_clusters():
    x = np.repeat([0.0, 10, 22], 40) + np.random.default_rng(0).normal(size=120)
    frame = pd.DataFrame({"x": x, "w": np.repeat([1.7, 1.3, 0.01], 40)})
    assert ksil.cluster(frame[["x"]], 2).labels[[0, 40]].tolist() == [0, 0]
    assert ksil.cluster(frame, 2, row_weights="w").labels[[0, 40]].tolist() == [0, 1]


def test_a_real_survey_has_weighted_shares_and_its_design_is_left_out(shared, tmp_path):
    frame = pd.read_csv(shared / "more/jobs/ESS10NO.csv")
    result = ksil.cluster(frame, 4, row_weights="pspwght", save=tmp_path / "m")
    weights, model = frame["pspwght"], ksil.load(tmp_path / "m")
    shares = weights.groupby(result.labels).sum() / weights.sum()
    assert result.profile["share"].to_numpy() == pytest.approx(shares)
    women = (weights * frame["female"]).groupby(result.labels).sum() / weights.sum() / shares
    assert result.profile["female"].to_numpy() == pytest.approx(women)
    assert not {"idno", "dweight", "pspwght", "anweight", "prob", "stratum"} & set(result.profile)

    assert model.apply(frame).shares == pytest.approx(shares)
    assert (model.predict(frame.drop(columns="pspwght")) == result.labels).all()
    assert ksil.cluster(frame, like=model).shares == pytest.approx(shares, abs=0.02)
    assert "'pspwght' is used, but may hold a survey's weights" in repr(ksil.cluster(frame, 1))


def test_a_row_without_values_needs_no_weight(survey, tmp_path):
    survey["twice"] = 2 * survey["w"]
    header, rows = survey.to_csv(index=False).split("\n", 1)
    (path := tmp_path / "survey.csv").write_text(f"{header}\n{'-,' * header.count(',')}-\n{rows}")
    result = ksil.cluster(path, 3, row_weights="w")
    assert result.labels.tolist() == [-1, *ksil.cluster(survey, 3, row_weights="w").labels]
    assert "twice" not in result.profile


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (-2, "the weight -2 is negative"),
        (None, "the weight is missing"),
        ("x", "not a finite number"),
    ],
)
def test_a_bad_weight_is_refused_by_its_row(survey, cell, cause):
    survey["w"] = survey["w"].astype(object).where(survey.index != 6, cell)
    with pytest.raises(ksil.DataError, match=f"Row 7, column 'w'.*{cause}"):
        ksil.cluster(survey, 3, row_weights="w")
