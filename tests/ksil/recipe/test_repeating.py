"""A model reads other rows as it read its own."""

import tempfile
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import make_moons
from sklearn.metrics import adjusted_rand_score as ari

import ksil

GROUPS, NOISE = np.arange(60) % 3, np.random.default_rng(0).random(60)
SIZES = GROUPS * 4 + 1 + NOISE
DAYS = pd.Timestamp("2024-01-01") + pd.to_timedelta(GROUPS * 120 + (NOISE * 28).round(), "D")

# Each is some cells, and the options that they need.
COLUMNS = {
    "plain": (SIZES.round(3), {}),
    "thousands": ([f"{x * 700:,.0f}".replace(",", ".") for x in SIZES], {"decimal": ","}),
    "coded": (np.where(NOISE < 0.2, -999, (SIZES * 10).round()).astype(int), {"missing": "-999"}),
    "unit": ([f"{x * 10:.0f} kg" for x in SIZES], {}),
    "level": (np.array(["Köln", "Graz", "NA"])[GROUPS], {"not_missing": "NA"}),
    "worded gap": (np.array(["a", "b", "void"])[GROUPS], {"missing": "void"}),
    "order": (np.array(["S", "M", "L"])[GROUPS], {"order": {"order": ["S", "M", "L"]}}),
    "scale": (np.array(["Never", "Often", "Always"])[GROUPS], {}),
    "tick": (np.array(["Jazz", "", ""])[GROUPS], {}),
    "choices": (np.array(["a|b", "b", "c|a|b"])[GROUPS], {}),
    "date": (DAYS.strftime("%d/%m/%Y"), {"dates": True}),
    "list": ([f"[{x:.2f}, {-x:.2f}]" for x in SIZES], {}),
}


def as_sheets(frame, path):
    with pd.ExcelWriter(path) as book:
        pd.concat([frame[::-1], frame]).to_excel(book, sheet_name="Old", index=False)
        frame.to_excel(book, sheet_name="New", index=False)


FORMATS = {
    "t.csv": (lambda f, p: f.to_csv(p, index=False), {"skip_rows": 5}),
    "t.txt": (
        lambda f, p: f.to_csv(p, index=False, sep="~", encoding="cp437"),
        {"separator": "~", "encoding": "cp437"},
    ),
    "t.tsv": (
        lambda f, p: p.write_text("1\t2\n" + f.to_csv(index=False, sep="\t"), "utf-8"),
        {"header_row": 2},
    ),
    "t.xlsx": (as_sheets, {"sheet": "New"}),
    "t.parquet": (lambda f, p: f.to_parquet(p), {}),
    "t.jsonl": (lambda f, p: f.to_json(p, orient="records", lines=True), {}),
}


@given(
    names=st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4, unique=True),
    file=st.sampled_from(list(FORMATS)),
    steering=st.sampled_from([{}, {"min_size": 0.3}, {"representation": "pca"}]),
)
def test_predict_and_like_on_the_fitted_input_give_the_fitted_labels(names, file, steering):
    frame = pd.DataFrame({"visits": (SIZES * 9).astype(int)} | {n: COLUMNS[n][0] for n in names})
    options = dict(FORMATS[file][1])
    for name in names:
        for key, value in COLUMNS[name][1].items():
            options[key] = [options[key], value] if key in options else value
    if "decimal" in options and "plain" in frame:
        frame["plain"] = frame["plain"].astype(str).str.replace(".", ",")
    with tempfile.TemporaryDirectory() as folder:
        FORMATS[file][0](frame, path := Path(folder, file))
        result = ksil.cluster(path, 3, save=path.with_name("m.ksil"), **options, **steering)
        assert set(result.model.columns.kinds) == set(frame)
        model = ksil.load(path.with_name("m.ksil"))
        assert_array_equal(model.apply(path).rows.X, result.rows.X)
        assert_array_equal(model.predict(path), result.labels)
        assert_array_equal(ksil.cluster(path, like=model).labels, result.labels)
    for row in (0, 1, 2):
        assert model.predict(frame.iloc[row].to_dict()).tolist() == [result.labels[row]]


def values_read(fitted, new, **options):
    return ksil.cluster({"x": fitted}, 3, **options).apply({"x": new}).rows.X[:, 0].tolist()


def test_a_mark_means_what_it_meant_unless_the_new_cells_show_otherwise():
    german = COLUMNS["thousands"][0]
    assert values_read(german, ["4.512", "5.107"], decimal=",") == [4512, 5107]
    assert values_read(german, ["4.512", "5.1"], decimal=",") == [4.512, 5.1]
    assert values_read(SIZES.round(2).astype(str), ["4.137", "818"]) == [4.137, 818]


def test_another_files_rows_are_not_skipped_and_its_layout_is_its_own(tmp_path):
    frame = pd.DataFrame({"x": SIZES, "city": np.array(["Омск", "Тула", "Уфа"])[GROUPS]})
    frame.to_csv(tmp_path / "a.csv", index=False, sep="~", encoding="cp1251")
    frame[::-1].to_csv(tmp_path / "b.csv", index=False)
    frame[::-1].to_csv(tmp_path / "c.csv", index=False, sep="~")
    result = ksil.cluster(tmp_path / "a.csv", 3, separator="~", encoding="cp1251", skip_rows=4)
    for name in ("b.csv", "c.csv"):
        new = result.apply(tmp_path / name)
        assert ari(new.labels, GROUPS[::-1]) == 1 and new.misfits.empty


@pytest.mark.parametrize("fitted, new", [("{} kg", "11.07 lb"), ("${}", "€3"), ("{}", "3 bn")])
def test_another_unit_is_refused(fitted, new):
    with pytest.raises(ksil.DataError, match="Column 'x' is in the unit"):
        values_read([fitted.format(x) for x in SIZES.round(2)], [new])


def test_a_unit_may_be_left_out():
    assert values_read([f"{x} kg" for x in SIZES.round(2)], [5.5]) == [5.5]


def test_day_and_month_are_settled_for_a_whole_column():
    iso, day_first = DAYS.strftime("%Y-%m-%d"), COLUMNS["date"][0]
    march = values_read(iso, ["2024-03-01", "2024-03-13"], dates=True)
    assert values_read(iso, ["01/03/2024", "13/03/2024"], dates=True) == march
    assert values_read(day_first, ["03/01/2024", "03/13/2024"], dates=True) == march
    assert values_read(day_first, ["01/03/2024"], dates=True) == march[:1]
    with pytest.raises(ksil.DataError, match="may start with the day or with the month"):
        values_read(iso, ["01/03/2024"], dates=True)
    with pytest.raises(
        ksil.DataError, match="starts with the day, and '03/13/2024' with the month"
    ):
        values_read(iso, ["13/03/2024", "03/13/2024"], dates=True)


@pytest.mark.parametrize("factor, shift", [(100, 0), (0.001, 0), (2.2, 0), (1.8, 32)])
def test_like_stops_at_a_column_in_another_unit(factor, shift):
    frame = pd.DataFrame(
        {"spend": np.tile(SIZES, 4), "visits": np.tile(NOISE, 4) + np.tile(GROUPS, 4) / 3}
    )
    with pytest.raises(ksil.DataError, match="spend.*another unit"):
        ksil.cluster(
            frame.assign(spend=frame["spend"] * factor + shift), like=ksil.cluster(frame, 3)
        )


def test_a_model_of_pieces_holds_no_row(tmp_path):
    X, moons = make_moons(600, noise=0.04, random_state=0)
    result = ksil.cluster(X, 2, save=tmp_path / "m")
    assert result.representation == "pieces" and ari(result.labels, moons) == 1
    with ZipFile(tmp_path / "m") as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("_rows.npy"))
        stored = np.load(archive.open(name))
    assert len(stored) <= len(X) / 10
    assert cdist(stored, next(result.model.prepared(result.rows.X))).min() > 1e-4
