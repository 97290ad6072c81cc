"""Categories, flags, lists and dates as features."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score as ari

import ksil
from ksil.preprocessing.steps import fit_step

GROUPS = np.arange(60) % 3


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "name": [f"tree {i}" for i in range(60)],
            "soil": np.array(["Sand", "Clay", "None"])[GROUPS],
            "evergreen": GROUPS == 0,
            "pruned": np.where(GROUPS == 1, "yes", "no"),
            "shape": list(np.eye(4)[GROUPS] + rng.normal(0, 0.05, (60, 4)).round(3)),
            "planted": pd.Timestamp("2001-01-20") + pd.to_timedelta(GROUPS * 900 + range(60), "D"),
        }
    )


@pytest.mark.parametrize("columns", [["soil"], ["evergreen", "pruned"], ["shape"], ["planted"]])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "jsonl"])
def test_each_kind_alone_finds_the_groups_and_predicts(frame, columns, suffix, tmp_path):
    path, part = tmp_path / f"t.{suffix}", frame[["name", *columns]]
    {
        "csv": lambda: part.to_csv(path, index=False),
        "parquet": lambda: part.to_parquet(path),
        "xlsx": lambda: part.to_excel(path, index=False),
        "jsonl": lambda: part.to_json(path, orient="records", lines=True, date_format="iso"),
    }[suffix]()
    result = ksil.cluster(path, 3, dates=True, save=tmp_path / "m", report=tmp_path / "r.html")
    assert ari(GROUPS, result.labels) == 1
    assert_array_equal(ksil.load(tmp_path / "m").predict(frame[::-1][:7]), result.labels[::-1][:7])


def test_dates_are_on_request(frame):
    assert "Left out (dates): planted. --dates" in repr(ksil.cluster(frame, 3))
    assert ari(GROUPS, ksil.cluster(frame, 3, use="planted").labels) == 1


@pytest.mark.parametrize(
    "style", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%Y/%m/%d %H:%M"]
)
def test_dates_as_people_write_them(frame, style):
    written = ksil.cluster({"day": frame["planted"].dt.strftime(style)}, 3, dates=True)
    assert_array_equal(written.rows.X, ksil.cluster(frame, 3, use="planted").rows.X)


@pytest.mark.parametrize(
    ("start", "days", "shown"),
    [
        (pd.Timedelta(0), 2, "2 days 00:00:00"),
        (pd.Timedelta(0), 800, "800 days 00:00:00"),
        (pd.Timestamp("1970-01-01"), 20, "1970-01-21"),
    ],
)
def test_a_duration_and_a_date_are_shown_as_what_they_are(start, days, shown):
    table = pd.DataFrame({"stay": start + pd.to_timedelta([0, days] * 15, "D")})
    assert shown in ksil.cluster(table, 2, dates=True).profile.to_string()


def test_an_ambiguous_date_is_refused():
    with pytest.raises(ksil.DataError, match="day or with the month"):
        ksil.cluster({"day": ["01/02/2020", "03/04/2021", "05/06/2022"]}, 2, dates=True)


def test_a_list_of_another_length_is_named(frame):
    frame.at[7, "shape"] = np.ones(3)
    with pytest.raises(ksil.DataError, match="Row 8, column 'shape'.*list of 4"):
        ksil.cluster(frame, 3)


@pytest.mark.parametrize("levels", [2, 3, 30])
def test_a_change_of_category_counts_the_same_for_any_number_of_levels(levels):
    rows = fit_step({"balance": {"levels": [levels]}}, np.arange(levels, dtype=float)[:, None])[0]
    assert np.linalg.norm(rows[0] - rows[1:], axis=1) == pytest.approx(1)


def test_a_list_counts_as_one_column_and_keeps_its_proportions():
    X = np.random.default_rng(0).normal(size=(99, 4)) * [5, 1, 2, 3]
    spreads = fit_step({"balance": {"lists": [[1, 2, 3]]}}, X)[0].std(axis=0)
    assert_allclose(spreads, [1, *X.std(axis=0)[1:] / np.linalg.norm(X.std(axis=0)[1:])])


def test_spellings_are_one_level_and_a_new_level_is_flagged(frame):
    result = ksil.cluster(frame, 3)
    new = frame[:3].assign(soil=[" SAND.", "ｃｌａｙ ", "Peat"], evergreen=[1, 0, 0])
    assert_array_equal(result.predict(new), result.labels[:3])
    assert result.apply(new).misfits.to_dict() == {2: "soil is Peat, a new category"}


@pytest.mark.parametrize("seed", range(3))
def test_penguins(shared, seed):
    path = shared / "datasets/mixed/penguins.csv"
    result = ksil.cluster(path, 3, label="species", seed=seed)
    assert "categories: island, sex" in repr(result)
    assert ari(result.table["species"], result.labels) > 0.85


def test_bins_from_pandas_are_a_category_and_can_be_written(tmp_path):
    result = ksil.cluster({"band": pd.cut(GROUPS, 3)}, 3, output=tmp_path / "o.parquet")
    assert (
        ari(GROUPS, result.labels)
        == 1
        == ari(GROUPS, pd.read_parquet(tmp_path / "o.parquet")["band"])
    )


def test_texts_that_never_repeat_are_no_category_even_if_asked_for(frame):
    with pytest.raises(ksil.DataError, match="Row 1, column 'name'"):
        ksil.cluster(frame, 3, use="name")


@pytest.mark.parametrize(
    "cell", ["[0.1 0.2 ... 0.{}]", "(12, 34-{})", "[" + "1, " * 5000 + "x{}]"], ids=range(3)
)
def test_what_only_looks_like_a_list_is_text(frame, cell):
    result = ksil.cluster(frame.assign(shape=[cell.format(i) for i in range(60)]), 3)
    assert "Left out (text): name, shape" in repr(result)


def test_the_estimator_gives_a_mixed_table_the_labels_of_cluster(shared):
    from sklearn.pipeline import make_pipeline

    frame = pd.read_csv(shared / "datasets/mixed/titanic.csv")
    pipeline = make_pipeline(ksil.AutoKSil(4))
    labels = pipeline.fit_predict(frame)
    assert (labels == ksil.cluster(frame, k=4).labels).all()
    assert (pipeline.predict(frame.iloc[::-1, ::-1]) == labels[::-1]).all()
