"""A name may raise a suspicion, but only values drop a column or change a number."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ksil
from ksil import DataError

SHARED = Path(__file__).parents[4] / "shared"
VALUES = sorted(path.name for path in SHARED.glob("values/*") if path.suffix != ".md")
FAIR_REFUSALS = {"magnitudes.csv": "'revenue'.*magnitude", "euro_thousands.csv": "--decimal"}
GROUPS = np.arange(60) % 3


def blobs(**columns):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"x": 5.0 * GROUPS + rng.normal(0, 0.3, 60), **columns})


def read(cells, name="value", **options):
    """The numbers of a column as a text file has it, and all that is said of them."""
    blobs().assign(**{name: np.resize(cells, 60)}).to_csv("table.csv", index=False, sep="\t")
    result = ksil.cluster("table.csv", k=3, **options)
    columns = list(result.rows.columns.kinds)
    values = result.rows.X[: len(cells), columns.index(name)] if name in columns else None
    return values, repr(result)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", VALUES or ["any"])
def test_the_shared_tables(shared, name):
    if name in FAIR_REFUSALS:
        with pytest.raises(DataError, match=FAIR_REFUSALS[name]):
            ksil.cluster(shared / "values" / name, k=3)
    else:
        labels = ksil.cluster(shared / "values" / name, k=3).labels
        assert_array_equal(pd.factorize(labels[labels >= 0])[0], np.arange(15) % 3)


@pytest.mark.parametrize(
    "cells",
    [
        ["891 m", "1.96 bn", "2.4 m"],
        ["$891m", "$1.96 bn", "$2.4m"],
        ["891 k", "1.96 b", "2.4 k"],
        ["891 Mio.", "1.9 Mrd.", "2.4 Mio."],
        ["950", "1.2 k", "730"],
        ["950 g", "1.2 kg", "730 g"],
        ["12 EUR", "14 USD", "15 EUR"],
        ["$12", "€14", "$15"],
        ["45%", "0.5", "60%"],
        ["512 MB", "1.5 GB", "256 MB"],
    ],
)
def test_mixed_units_are_refused(cells):
    with pytest.raises(DataError, match="column 'value'.*another unit or magnitude"):
        read(cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12 kg", "14.5 kg", "15 kg"], [12, 14.5, 15]),
        (["12 kg", "14.5", "15 kg"], [12, 14.5, 15]),
        (["1.2 bn", "0", "3.4 bn"], [1.2, 0, 3.4]),
        (["5.2 p", "5.4", "6.1 e"], [5.2, 5.4, 6.1]),
    ],
)
def test_one_unit_is_read(cells, expected):
    assert_allclose(read(cells)[0], expected)


@pytest.mark.parametrize("form", ["{} EUR", "€{}", "{} kg", "{} €", "-{} EUR"])
def test_a_unit_does_not_hide_a_mark_of_thousands(form):
    cells = [form.format(digits) for digits in ("236", "1.036", "958")]
    pd.DataFrame({"rent": cells * 3}).to_csv("alone.csv", index=False)
    with pytest.raises(DataError, match="--decimal ','"):
        ksil.cluster("alone.csv", k=2)
    assert_allclose(abs(ksil.cluster("alone.csv", k=2, decimal=",").rows.X[:2, 0]), [236, 1036])
    with pytest.raises(DataError, match="--decimal ','"):  # Though another column has points.
        read(cells)


@pytest.mark.parametrize(
    "name", ["lifetime_value", "candidate_salary", "pay_per_day", "updated_price", "spent_on"]
)
def test_money_in_the_range_of_dates_is_a_feature(name):
    salaries = np.random.default_rng(0).integers(26_000, 54_000, 60)
    assert_array_equal(read(salaries, name)[0], salaries)


def test_a_dated_name_and_a_decade_of_days_are_dates():
    values, said = read(np.random.default_rng(0).integers(44_000, 45_500, 60), "order_date")
    assert values is None and "Left out (dates): order_date" in said


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("index", [98, 104, 111, 104]),
        ("row", [1, 2, 3, 4]),
        ("minutes_on_phone", [10, 35, 60, 10]),
        ("silhouette", [3.5, 7.25, 9.0]),
        ("cluster", [0.5, 1.5, 2.25]),
    ],
)
def test_a_name_alone_drops_no_column(name, cells):
    assert_array_equal(read(cells, name)[0], cells)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("whole", [1, 100, -0.3])
def test_a_sum_of_shares_is_constant(dtype, whole):
    shares = np.random.default_rng(0).dirichlet(np.ones(7), 60).astype(dtype)
    total = (shares * dtype(whole)).sum(axis=1)
    assert len(set(total)) > 1
    assert "Left out (constant): total" in repr(ksil.cluster(blobs(total=total), k=3))
    assert "Left out (constant): total" in read(total, "total")[1]


@pytest.mark.parametrize("cells", [[1e-20, 2e-20, 5e-20], [52.520001, 52.520003, 52.520008]])
def test_small_differences_are_no_rounding(cells):
    assert_array_equal(read(cells)[0], cells)


def test_a_sum_of_rounded_shares_gets_a_warning():
    assert "may be a sum of rounded shares" in read([100, 99.9, 100, 100.1, 100])[1]


REGIONS = np.array(["NA", "EU", "APAC"])[GROUPS]


@pytest.mark.parametrize("suffix", ["", "parquet", "jsonl"])
def test_na_is_a_level_where_the_format_has_gaps_of_its_own(suffix):
    table = blobs(region=REGIONS)
    table.to_parquet("t.parquet")
    table.to_json("t.jsonl", orient="records", lines=True)
    result = ksil.cluster(f"t.{suffix}" if suffix else table, k=3)
    assert set(result.profile["region"]) == {"NA (100%)", "EU (100%)", "APAC (100%)"}
    assert "missing value(s)" not in repr(result)
    assert "20 missing value(s)" in repr(ksil.cluster(table, k=3, missing="NA"))


def test_na_in_a_text_file_is_a_gap_until_a_flag_keeps_it(command):
    table = blobs(region=REGIONS, y=["NA", *map(str, GROUPS[1:])])
    table.to_csv("t.csv", index=False)
    _, out, err = command("cluster", "t.csv", "-k", 3)
    assert "Column 'region'" in err and "--not-missing 'NA'" in err and "21 missing" in out
    _, out, err = command("cluster", "t.csv", "-k", 3, "--not-missing", "NA", "--save", "m")
    assert "--not-missing" not in err and "1 missing" in out and "21 missing" not in out
    assert "region NA" in " ".join(ksil.cluster("t.csv", k=3, use="region", not_missing="NA").names)
    assert np.isnan(ksil.load("m").apply("t.csv").rows.X).sum() == 1


def test_equally_common_levels_are_left_out_or_all_alike():
    rng = np.random.default_rng(0)
    countries = np.repeat([f"country {i}" for i in range(142)], 4)
    table = pd.DataFrame({"country": countries, "x": rng.normal(size=len(countries))})
    assert "equally common): country. --use" in repr(ksil.cluster(table, k=2))
    asked = ksil.cluster(table, k=2, use=["country", "x"])
    assert len(asked.rows.columns.kinds["country"].levels) == 142


def test_levels_that_tie_at_the_cut_go_together_and_are_not_new_later():
    levels = np.repeat([f"L{i}" for i in range(40)], [9] * 5 + [3] * 35)
    table = pd.DataFrame({"level": levels, "x": np.arange(len(levels)) % 7 / 2})
    result = ksil.cluster(table, k=2, save="m")
    assert result.rows.columns.kinds["level"].levels == ("L0", "L1", "L2", "L3", "L4")
    assert "a new category" not in " ".join(ksil.load("m").apply(table).misfits)


def test_spellings_of_a_level_are_merged_aloud_unless_they_are_declared():
    grades = np.array(["a", "A", "b"])[GROUPS]
    assert "'A', 'a' are read as one level" in repr(ksil.cluster(blobs(grade=grades), k=3))
    declared = ksil.cluster(blobs(grade=pd.Categorical(grades)), k=3)
    assert set(declared.profile["grade"]) == {"a (100%)", "A (100%)", "b (100%)"}


SIZES = ["XS", "S", "M", "L", "XL", "XXL"]


@pytest.mark.parametrize("way", ["Categorical", "Parquet", "keyword", "flag"])
def test_an_order_counts(command, way):
    ranks = np.array([3, 0, 5, 1, 4, 2] * 10)
    plain = pd.DataFrame({"size": np.array(SIZES)[ranks]})
    declared = plain.astype(pd.CategoricalDtype(SIZES, ordered=True))
    declared.to_parquet("t.parquet")
    plain.to_csv("t.csv", index=False)
    if way == "flag":
        order = f"size={','.join(SIZES)}"
        assert command("cluster", "t.csv", "-k", 2, "--order", order, "--save", "m")[0] == 0
    elif way == "keyword":
        ksil.cluster(plain, k=2, order={"size": SIZES}, save="m")
    else:
        ksil.cluster("t.parquet" if way == "Parquet" else declared, k=2, save="m")
    assigned = ksil.load("m").apply(plain)
    assert_array_equal(assigned.rows.X[:, 0], ranks)
    assert_array_equal(assigned.labels == assigned.labels[0], ranks >= 3)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"size": ["S", "M"]}, r"Row 3, column 'size'.*'L' is not one of its ordered levels"),
        ({"size": "S,M,s"}, "names a level twice"),
        ("size", "as in size=low,mid,high"),
        ({"size": {"S", "M", "L"}}, "as in size=low,mid,high"),
        ({"sise": "S,M,L"}, "sise"),
    ],
)
def test_a_bad_order_is_named(order, message):
    with pytest.raises(DataError, match=message):
        ksil.cluster(blobs(size=np.array(["S", "M", "L"])[GROUPS]), k=3, order=order)


@pytest.mark.parametrize("codes", [(1, 2), (-1, 1), (10, 20)])
def test_two_codes_are_profiled_by_their_shares(codes):
    is_first = np.arange(60) // 3 < np.array([2, 4, 8])[GROUPS]
    table = blobs(y=GROUPS + 0.5, z=GROUPS + 0.25, w=GROUPS / 3, sex=np.where(is_first, *codes))
    result = ksil.cluster(table, k=3)
    shares = pd.Series(is_first).groupby(result.labels).mean()
    assert result.profile["sex"].tolist() == [
        f"{codes[int(share < 0.5)]} ({max(share, 1 - share):.0%})" for share in shares
    ]


@pytest.mark.parametrize(
    ("cell", "missing", "dtype"),
    [
        (np.inf, "inf", float),
        (-np.inf, "-inf", np.float32),
        (np.inf, np.inf, object),
        (-999, "-999", object),
        (-99.9, -99.9, np.float32),
    ],
)
def test_a_declared_gap_is_one_in_any_type(cell, missing, dtype):
    table = blobs(y=np.array([cell, *GROUPS[1:] + 0.5], dtype))
    assert "1 missing value(s)" in repr(ksil.cluster(table, k=3, missing=missing))


def test_k_counts_the_clusters_that_have_rows():
    result = ksil.cluster(pd.DataFrame({"x": GROUPS + 0.5}), k=5, save="m")
    assert result.k == len(result.profile) == len(result.names) == len(ksil.load("m").names) == 3
    assert "Only 3 cluster(s) were found" in repr(result)
    assert (result.table["silhouette"] == 1).all()


def test_a_rare_level_named_like_a_gap_is_no_gap():
    levels = [f"L{i}" for i in range(30)] * 4 + ["null", "other"]
    frame = pd.DataFrame({"level": levels, "x": np.random.default_rng(0).normal(size=122)})
    X = ksil.cluster(frame, k=2).rows.X
    assert X[-2:].max(axis=1).tolist() == [30, 30]


SUSPECT_NAMES = "time date_of_birth updated total mean index row no cluster silhouette misfit NA"
COLUMN_NAMES = st.sampled_from(SUSPECT_NAMES.split()) | st.text("abxyzé_ 7", min_size=1, max_size=6)
LEVEL_NAMES = st.sampled_from(["NA", "None", "null", "Total"]) | st.text("abzé", min_size=1)


@settings(max_examples=15)
@given(
    names=st.lists(COLUMN_NAMES, min_size=4, max_size=4, unique_by=str.strip),
    levels=st.lists(LEVEL_NAMES, min_size=35, max_size=35, unique=True),
    seed=st.integers(0, 3),
)
def test_renaming_columns_or_levels_changes_no_cluster(names, levels, seed):
    rng = np.random.default_rng(seed)
    few, many = rng.permutation(120) % 4, rng.integers(0, 35, 120)

    def labels(names, levels):
        columns = [rng_of(1).normal(size=120), rng_of(2).uniform(26_000, 54_000, 120).round(1)]
        columns += [np.array(levels)[few], np.array(levels)[many]]
        return ksil.cluster(pd.DataFrame(dict(zip(names, columns, strict=True))), k=4).labels

    def rng_of(column):
        return np.random.default_rng([seed, column])

    assert_array_equal(labels(names, levels), labels("pqrs", [f"L{i}" for i in range(35)]))
