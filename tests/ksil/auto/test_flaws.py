"""What real tables have must not decide the clusters."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score as ari

import ksil
from ksil.preprocessing.gaps import missing_codes
from tests.ksil.explain.test_sql import TABLE, in_duckdb, in_sqlite

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def bfi(shared):
    return pd.read_csv(shared / "more/jobs/bfi.csv").iloc[:1200, 1:26]


def groups(rng, n, centers):
    y = np.arange(n) % len(centers)
    X = np.array(centers, float)[y] + rng.normal(size=(n, len(centers[0])))
    return pd.DataFrame(X, columns=list("abcdef")[: X.shape[1]]), y


def test_those_who_skipped_a_page_are_no_cluster(bfi, rng):
    skipped = rng.random(len(bfi)) < 0.4
    flawed = bfi.astype(float)
    flawed.iloc[skipped, 15:] = np.nan
    for k in (2, 4):
        shares = pd.Series(skipped).groupby(ksil.cluster(flawed, k).labels).mean()
        assert shares.between(0.25, 0.55).all()


@pytest.mark.parametrize("other", [10, 0])
def test_gaps_make_no_cluster(rng, other):
    frame, y = groups(rng, 600, [[0, 0], [10, other]])
    frame.loc[rng.random(600) < 0.1, "a"] = np.nan
    result, known = ksil.cluster(frame), frame["a"].notna() | bool(other)
    assert result.k == 2 and ari(y[known], result.labels[known]) == 1


def test_a_row_is_judged_by_the_values_that_it_has(rng, tmp_path):
    frame, _ = groups(rng, 300, [[0] * 3, [10] * 3, [20] * 3])
    result = ksil.cluster(frame, 3, save=tmp_path / "m.ksil")
    new = pd.DataFrame({"a": [20, None, None], "b": [None, 0, None], "c": [None, None, 10.0]})
    expected = result.labels[[2, 0, 1]]
    assert_array_equal(ksil.load(tmp_path / "m.ksil").predict(new), expected)
    for run in (in_sqlite, in_duckdb):
        assert_array_equal(run(new, result.to_sql(TABLE))["cluster"], expected)


def test_a_code_is_a_gap(bfi, rng):
    is_coded = rng.random(bfi.shape) < 0.03
    coded = bfi.mask(is_coded, 99)
    result = ksil.cluster(coded, 3)
    assert_array_equal(result.labels, ksil.cluster(bfi.mask(is_coded), 3).labels)
    assert "Taken for a gap: 99" in repr(result) and "--not-missing=99" in repr(result)
    assert_array_equal(result.predict(coded), result.labels)
    assert_array_equal(in_sqlite(coded, result.to_sql(TABLE))["cluster"], result.labels)
    assert_array_equal(ksil.AutoKSil(3).fit_predict(coded.to_numpy()), result.labels)
    assert np.nanmax(ksil.cluster(coded, 3, not_missing=99).rows.X) == 99


@pytest.mark.parametrize("name", ["code_99.csv", "code_minus_9.csv"])
def test_a_surveys_codes_are_gaps(shared, name):
    result = ksil.cluster(shared / "exports" / name, 2)
    assert ari(np.arange(len(result.labels)) % 2, result.labels) == 1
    assert np.nanmin(result.rows.X) >= 1 and np.nanmax(result.rows.X) <= 5


def test_gaps_do_not_join_two_far_groups(shared):
    table = pd.read_csv(shared / "exports/gaps_join_pieces.csv")
    known = table["income"].notna()
    assert ari(np.arange(len(table))[known] % 2, ksil.cluster(table, 2).labels[known]) == 1


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5] * 9 + [97, 98, 99] * 3, (97, 98, 99)),
        ([1, 2, 3, 4, 5] * 9 + [-7, -8, 9] * 3, (-8, -7, 9)),
        ([0, 900, 45_000] * 9 + [-999] * 3, (-999,)),
        ([20.5, 31.0, 44.2] * 9 + [999.9] * 3, (999.9,)),
        ([18, 40, 77, 88, 99] * 9, ()),  # Ages.
        ([9, 19, 29] * 9 + [99] * 3, ()),  # Prices.
        ([-1, 0, 1] * 9, ()),
        ([-9, -6, -4, -1, 0, 4] * 9, ()),
        ([-2, -1, 1, 2] * 9, ()),
        ([1, 2, 3, 99, 99] * 9, (99,)),
        ([1, 2, 8, 9] * 9, ()),  # Two groups.
        ([1, 2, 3] * 9 + [9999], ()),  # A typing error.
    ],
)
def test_which_numbers_are_codes(values, codes):
    assert missing_codes([np.array(values, float)]) == [codes]


def test_a_column_in_two_units_counts_once(rng):
    frame, _ = groups(rng, 400, [[0, 0], [2.5, 2.5]])
    frame["cm"] = (170 + 9 * (rng.normal(size=400) + 0.2 * frame["a"])).round()
    both = frame.assign(inches=(frame["cm"] / 2.54).round(1), feet=frame["cm"] / 30.48)
    result = ksil.cluster(both, 2)
    assert ari(result.labels, ksil.cluster(frame, 2).labels) > 0.98
    assert "Counted once" in repr(result) and len(result.model.unused_columns) == 2
    assert ksil.cluster(both, 2, column_weights=dict.fromkeys(both, 1)).model.unused_columns == []


def test_names_do_not_say_a_thing_twice(shared):
    table = pd.read_csv(shared / "more/jobs/mlc_churn.csv").filter(regex="minutes|charge")[:1500]
    result = ksil.cluster(table, 4)
    assert len(result.model.unused_columns) == 4
    for name in result.names:
        times = [term.split("_")[1] for term in name.split(", ")]
        assert len(set(times)) == len(times)


@pytest.mark.parametrize("other", [8, 0])
@pytest.mark.parametrize("days", [DAYS, range(1, 8)])
def test_a_random_weekday_is_set_aside(rng, other, days):
    frame, y = groups(rng, 500, [[0, 0], [8, other]])
    frame["weekday"] = rng.choice(days, 500)
    result = ksil.cluster(frame)
    assert result.k == 2 and ari(y, result.labels) == 1
    assert "weekday" in result.model.unused_columns and "Set aside" in repr(result)
    assert ksil.cluster(frame, like=result).model.unused_columns == result.model.unused_columns
    assert ksil.cluster(frame, 2, use=list(frame)).model.unused_columns == []


def test_groups_on_a_grid_keep_both_columns(rng):
    frame, y = groups(rng, 400, [[0, 0], [0, 9], [9, 0], [9, 9]])
    assert ari(y, ksil.cluster(frame).labels) == 1


@pytest.mark.parametrize("levels", [["yes", "no"], [0, 1], ["a", "b", "c"]])
def test_random_levels_are_no_clusters(rng, levels):
    result = ksil.cluster({"flag": rng.choice(levels, 500), "x": rng.normal(size=500)})
    assert not result.choice.is_clear and result.k <= 6


@pytest.mark.parametrize(
    ("n", "n_far", "centers", "k"),
    [
        (200_000, 200, [[0, 0], [10, 0]], 3),
        (20_000, 20, [[0, 0], [10, 10]], "auto"),
        (10_000, 20, [[0, 0]], 2),
        (10_000, 20, [[0, 0]], "auto"),
    ],
)
def test_a_rare_far_group_gets_its_cluster(rng, n, n_far, centers, k):
    frame, y = groups(rng, n, centers)
    frame.loc[: n_far - 1, "a"], y[:n_far] = rng.normal(centers[-1][0] + 30, 1, n_far), -1
    result = ksil.cluster(frame, k)
    assert result.k == len(centers) + 1 and ari(y, result.labels) > 0.999
    assert_array_equal(result.labels == result.k - 1, y == -1)
    assert_array_equal(result.predict(frame), result.labels)
    assert result.stability.min() > 0.9 and not result.table["misfit"][:n_far].any()


@pytest.mark.parametrize("centers", [[[0, 0], [10, 10]], 3.5 * np.eye(3)])
def test_a_far_group_does_not_take_the_place_of_a_clear_one(rng, centers):
    frame, y = groups(rng, 1000, centers)
    frame.loc[:14, "a"] = rng.normal(200, 1, 15)
    result = ksil.cluster(frame, len(centers))
    assert ari(y[15:], result.labels[15:]) > 0.9 and result.table["misfit"][:15].all()


def test_a_gap_does_not_put_a_row_in_a_rare_group(rng):
    frame, _ = groups(rng, 1000, [[0, 0, 0], [8, 8, 8]])
    frame.loc[:14, "a"], frame.loc[900:, "a"] = rng.normal(200, 1, 15), np.nan
    assert ksil.cluster(frame, 3).sizes[2] == 15


@pytest.mark.parametrize("noise", [1e-15, 1e-10])
def test_columns_that_differ_only_by_rounding_give_one_cluster(rng, noise):
    X = [0.1, 5.3, 77.7] * (1 + noise * rng.normal(size=(90, 3)))
    assert ksil.AutoKSil(3).fit(X).n_clusters_ == 1
    assert ksil.cluster(X, use=[1, 2, 3]).k == ksil.cluster({"v": list(X)}, 3).k == 1


def embeddings(rng, n=300):
    y = np.arange(n) % 3
    directions = rng.normal(size=(3, 48))[y] + rng.normal(size=(n, 48))
    return directions * rng.lognormal(0, 1, (n, 1)), y


def test_what_looks_like_embeddings_is_clustered_so(rng):
    X, y = embeddings(rng)
    for data in (X, pd.DataFrame({"vector": list(X), "stars": rng.integers(1, 6, len(X))})):
        result = ksil.cluster(data, 3)
        assert ari(y, result.labels) > 0.95 and "--kind table" in repr(result)
        assert_array_equal(result.predict(data), result.labels)
    assert not ksil.cluster(X, 3, kind="table").rows.columns.preparation.is_embedding


def test_a_name_must_beat_chance(rng):
    X, y = embeddings(rng, 150)
    frame = pd.DataFrame(rng.normal(size=(150, 3)), columns=list("pqr"))
    frame["vector"] = list(X / np.linalg.norm(X, axis=1, keepdims=True))
    result = ksil.cluster(frame, 3, use=list(frame), column_weights={"vector": 30})
    assert ari(y, result.labels) > 0.9 and result.names == [f"cluster {i}" for i in range(3)]


@pytest.mark.parametrize("k", ["auto", 3])
def test_noise_beside_a_text_is_not_cut_up(rng, k):
    frame = pd.DataFrame({name: rng.choice(list("xyz"), 200) for name in ("team", "priority")})
    frame["ticket"] = [f"My order number {i} has not come yet" for i in range(200)]
    with pytest.raises(ksil.DataError, match="--text 'ticket'"):
        ksil.cluster(frame, k)
    assert ksil.cluster(frame, 3, drop="ticket").k == 3


@pytest.mark.parametrize("k", ["auto", 4])
@pytest.mark.parametrize("n_different", [1, 2])
def test_rows_that_differ_only_by_rounding_are_one_cluster(rng, k, n_different):
    X = rng.normal(size=(n_different, 64))[np.arange(90) % n_different]
    X = (X * (1 + 1e-7 * rng.normal(size=X.shape))).astype(np.float32)
    assert ksil.cluster(pd.DataFrame({"v": list(X)}), k, kind="embedding").k == n_different


def test_many_categories_are_never_all_held_as_columns(rng):
    n_rows, levels = 60_000, [f"L{i}" for i in range(30)]
    frame = pd.DataFrame({f"c{i}": pd.Categorical(rng.choice(levels, n_rows)) for i in range(30)})
    tracemalloc.start()
    ksil.AutoKSil(2).fit(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n_rows * 900 * 8


def test_ever_smaller_groups_of_like_rows_are_no_reason_for_a_large_k(shared):
    table = pd.read_csv(shared / "more/jobs/mlc_churn.csv")[:1000]
    assert ksil.cluster(table, drop="churn").k <= 10
