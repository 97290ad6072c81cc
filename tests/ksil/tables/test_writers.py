"""What is written gives back all that was given, and names each row in one way."""

import json
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ksil
from ksil import DataError

X = [0.5, 0.75, 0.25, 9.5, 9.25, 9.75]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refuse_constant(word):
    raise ValueError(f"{word} is not JSON")


def written(table, suffix):
    """The header and the rows, with None for an empty cell."""
    path = f"out.{suffix}"
    ksil.cluster(table, k=2, use="x", output=path, verbatim=True)
    if suffix == "xlsx":
        return [list(row) for row in openpyxl.load_workbook(path).active.values]
    if suffix == "jsonl":
        with open(path, encoding="utf-8") as file:
            records = [json.loads(line, parse_constant=refuse_constant) for line in file]
        return [list(records[0]), *(list(record.values()) for record in records)]
    if suffix == "csv":
        frame = pd.read_csv(path, dtype=str, keep_default_na=False, na_values="")
    else:
        frame = pd.read_parquet(path)
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def column(table, suffix, name):
    header, *rows = written(table, suffix)
    return [row[header.index(name)] for row in rows]


SUFFIXES = ["csv", "xlsx", "parquet", "jsonl"]
TEXTS = st.text("aé0 ,;\"'=\n\t<", min_size=1, max_size=8) | st.sampled_from(["NA", "007", "=1+1"])
CELLS = st.sampled_from([TEXTS, st.integers(-(2**62), 2**62), st.floats(-1e9, 1e9)])


def six(cells):
    return st.lists(cells, min_size=6, max_size=6)


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(columns=st.lists(CELLS.flatmap(six), min_size=3, max_size=3), n_levels=st.integers(1, 2))
def test_write_gives_back_every_cell_and_the_index(suffix, columns, n_levels):
    flat = pd.DataFrame(dict(zip("abc", columns, strict=True)) | {"x": X})
    header, *rows = written(flat.set_index(["a", "b"][:n_levels]), suffix)
    assert header[:5] == ["a", "b", "c", "x", "cluster"]
    for cells, back in zip([*columns, X], zip(*rows, strict=True), strict=False):
        for cell, copy in zip(cells, back, strict=True):
            assert type(cell)(copy) == cell


@pytest.mark.parametrize(
    ("index", "header"),
    [
        (pd.RangeIndex(6), ["x"]),
        (pd.RangeIndex(6, name="visit"), ["visit", "x"]),
        (pd.Index([9, 4, 7, 1, 0, 3]), ["index", "x"]),
        (pd.Index(X, name="x"), ["x"]),
        (pd.Index(list("abcdef"), name="x"), ["x_index", "x"]),
    ],
)
def test_an_index_is_written_unless_it_says_nothing_new(index, header):
    assert written(pd.DataFrame({"x": X}, index), "csv")[0][:-4] == header


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_sparse_columns_are_written(suffix):
    dummies = pd.get_dummies(list("aabbab"), sparse=True, dtype=int).assign(x=X)
    assert list(map(int, column(dummies, suffix, "a"))) == [1, 1, 0, 0, 1, 0]


def test_json_lines_are_strict():
    table = pd.DataFrame({"x": X, "y": [np.inf, -np.inf, np.nan] * 2, "z": [[1, np.nan]] * 6})
    assert column(table, "jsonl", "y")[:3] == ["inf", "-inf", None]
    assert column(table, "jsonl", "z")[0] == [1, None]


def test_dates_that_a_workbook_cannot_hold_are_texts():
    days = [date(1899, 12, 31), date(1900, 1, 1), date(1900, 2, 28), date(1900, 3, 1)]
    table = pd.DataFrame({"x": X, "day": [*days, date(1066, 10, 14), date(2024, 2, 29)]})
    assert column(table, "xlsx", "day") == [
        *map(str, days[:3]),
        datetime(1900, 3, 1),
        "1066-10-14",
        datetime(2024, 2, 29),
    ]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
@pytest.mark.parametrize(
    ("cells", "text"),
    [
        (pd.to_timedelta([90] * 6, "min"), "01:30:00"),
        (pd.period_range("2024-01", periods=6, freq="M"), "2024-01"),
        (pd.date_range("2024-01-01 12:00", periods=6, tz="Asia/Tokyo"), "+09"),
        (pd.cut(X, [0, 5, 10]), "(0, 5]"),
    ],
)
def test_other_types_stay_legible(suffix, cells, text):
    assert text in column(pd.DataFrame({"x": X, "when": cells}), suffix, "when")[0]


@pytest.fixture
def with_a_slip():
    x = np.arange(40) % 2 * 5 + np.random.default_rng(0).normal(0, 0.3, 40)
    return pd.DataFrame({"x": np.where(np.arange(40) == 23, 900, x)})


def test_a_row_is_named_by_its_id_or_name(command, with_a_slip):
    table = with_a_slip.assign(customer=[f"C{i:03}" for i in range(40)])
    table.to_csv("t.csv", index=False)
    said = [
        command("cluster", "t.csv", "-k", 2, "--save", "m")[1],
        command("predict", "m", "t.csv")[1],
        *(repr(ksil.cluster(data, k=2)) for data in ("t.csv", table, table.set_index("customer"))),
    ]
    assert all("fit nowhere: customer C023 (x is 900" in text for text in said)


def test_a_row_without_a_name_has_its_place_in_what_the_user_holds(command, with_a_slip):
    with_a_slip.to_csv("t.csv", index=False)
    assert "nowhere: row 25 (" in command("cluster", "t.csv", "-k", 2)[1]
    shifted = with_a_slip.set_axis(range(100, 140))
    for data, name in [("t.csv", "row 25, index 23"), (shifted, "index 123")]:
        result = ksil.cluster(data, k=2)
        assert f"nowhere: {name} (" in repr(result)
        assert name.endswith(f"index {result.misfits.index[0]}")


def test_the_report_names_rows_by_the_index(tmp_path, with_a_slip):
    index = pd.Index([f"C{i:03}" for i in range(40)], name="<customer>")
    ksil.cluster(with_a_slip.set_axis(index), k=2, report="page.html", show="<customer>")
    misfits = (tmp_path / "page.html").read_text("utf-8").partition('id="misfits"')[2]
    assert "&lt;customer&gt;</th>" in misfits and ">C023</td>" in misfits


def test_a_skipped_row_is_written_with_no_cluster(command, with_a_slip):
    with_a_slip.to_csv("t.csv", index=False)
    assert command("cluster", "t.csv", "-k", 2, "--skip-row", 25, "-o", "out.csv")[0] == 0
    output = pd.read_csv("out.csv")
    assert output["x"][23] == 900 and output["cluster"].isna().tolist() == list(output.index == 23)
    with pytest.raises(DataError, match="--skip-row 1 is not one of the table's rows, 2 to 41"):
        ksil.cluster("t.csv", k=2, skip_rows=1)
