"""Columns as survey tools, banks and statistical offices write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.metrics import adjusted_rand_score as ari

import ksil
from ksil.columns.options import ColumnOptions
from ksil.columns.selection import choose_columns
from ksil.tables.table import table_of

RNG = np.random.default_rng(0)


def read(cells, name="c", **options):
    """The kind and the values of a text file's column, or why it is left out."""
    table = table_of({"other": np.arange(len(cells)) ** 0.5 % 1, name: cells})
    table.has_own_gaps = False
    rows = choose_columns(table, ColumnOptions(**options))
    if name not in rows.columns.kinds:
        return rows.left_out[1], None
    return rows.columns.kinds[name], rows.X[:, rows.columns.spans[name]].squeeze()


@pytest.mark.parametrize(
    "name",
    [
        "tick_boxes.csv",
        "forms_checkboxes.csv",
        "currency_letters.csv",
        "currency_code_prices.csv",
        "eurostat_flags.tsv",
    ],
)
def test_the_two_groups_are_found(shared, name):
    labels = ksil.cluster(shared / "exports" / name, 2).labels
    assert ari(labels, np.arange(len(labels)) % 2) == 1


def test_stata_labels_among_incomes_are_gaps(shared):
    frame = pd.read_stata(shared / "exports/partly_labelled.dta")
    rows = ksil.cluster(frame, 2).rows
    incomes = pd.to_numeric(frame["income"].astype(object), errors="coerce")
    assert_array_equal(rows.X[:, rows.columns.spans["income"].start], incomes[rows.table.is_data])


def test_a_scale_with_named_ends_keeps_its_ranks():
    levels = ["Bad", 2, 3, 4, "Good", "Don't know"]
    cells = pd.Categorical(levels * 3, levels, ordered=True)
    assert_array_equal(read(cells)[1], [0, 1, 2, 3, 4, np.nan] * 3)


def test_minutes_beside_hours(shared):
    result = ksil.cluster(shared / "exports/race_times.csv", 2, dates=True)
    assert ari(result.labels, np.arange(60) % 3 == 0) == 1
    assert result.rows.X[1, 0] * 86_400 == pytest.approx(58 * 60 + 12)
    assert_array_equal(read(["9:30", "9:30:00", "18:00"], dates=True)[1] * 24, [9.5, 9.5, 18])


def test_the_end_of_time_is_a_date(tmp_path):
    ends = ["2024-01-05", "9999-12-31", "2024-02-05", "9999-12-31"] * 5
    result = ksil.cluster({"end": ends}, 2, dates=True, report=tmp_path / "page.html")
    assert "9999-12-31" in result.profile["end"].tolist()


@pytest.mark.parametrize(
    "name, options, cause",
    [
        ("bank_cr_dr_glued.csv", {}, "column 'Amount'.*another unit"),
        ("elided_embeddings.csv", {"kind": "embedding"}, "'embedding'.*cut short"),
        ("decimal_fit.csv", {}, "ambiguous"),
    ],
)
def test_what_is_ambiguous_is_named(shared, name, options, cause):
    with pytest.raises(ksil.DataError, match=cause):
        ksil.cluster(shared / "exports" / name, 2, **options)


def test_decimals_in_another_column_do_not_settle_a_mark_for_thousands():
    with pytest.raises(ksil.DataError, match="'4.137' is ambiguous"):
        ksil.cluster({"a": ["4.137", "818", "5.210", "760"], "b": ["1.5", "2.25", "3.5", "4"]}, 2)


@pytest.mark.parametrize("form", ["R$ {}", "CHF{}", "{}zł", "US${}", "Rs. {}", "{} €", "{}kWh"])
def test_an_amount_has_letters_on_either_side(form):
    assert read([form.format(x) for x in ("45.61", "7.50", "448")])[1].tolist() == [45.61, 7.5, 448]


@pytest.mark.parametrize(
    "codes", [["A12", "B7"], ["E11.65", "J45.90"], ["Day 1", "Day 2"], ["1B", "2A"]]
)
def test_a_code_is_no_amount(codes):
    assert set(read(codes * 4)[0].levels) == set(codes)


@pytest.mark.parametrize(
    "levels",
    [
        ["+", "-"],
        ["NA", "EU"],
        ["AA", "Aa", "aa"],
        ["EU", "AS", "NA"],
        ["++", "+", "-"],
        ["Jazz", "n/a"],
    ],
)
def test_neither_case_nor_a_word_for_a_gap_takes_a_level_away(levels):
    kind, values = read(levels * 4)
    assert [kind.levels[int(value)] for value in values] == levels * 4


@pytest.mark.parametrize("levels", [["M", "F", "NA"], ["blue", "gray", "null"], ["a", "b", "-"]])
def test_beside_other_levels_a_word_for_a_gap_is_a_gap(levels):
    assert np.isnan(read(levels * 4)[1]).tolist() == [False, False, True] * 4


@pytest.mark.parametrize("tick", ["Jazz", "No", "1", 1.0, True])
def test_one_word_or_nothing_is_a_flag(tick):
    assert read([tick, None, None] * 3)[1].tolist() == [1, 0, 0] * 3


def test_a_lone_remark_is_no_flag():
    assert read(["Call me on 555", *[None] * 8])[1] is None


def test_options_in_one_cell_are_flags_and_places_are_not():
    kind, values = read(["Jazz, Folk", "Folk", "Rap, Jazz, Folk", ""] * 3)
    assert kind.choices == ("Folk", "Jazz", "Rap")
    assert values[:4].tolist() == [[1, 1, 0], [1, 0, 0], [1, 1, 1], [0, 0, 0]]
    assert len(read(["Leeds, UK", "York, UK", "Monaco"] * 3)[0].levels) == 3


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
        "Disagree strongly|Disagree a little|Agree a little|Agree strongly",
        "Very dissatisfied|Somewhat dissatisfied|Neutral|Somewhat satisfied|Very satisfied",
        "Not at all important|Slightly important|Important|Very important",
        "Very unimportant|Unimportant|Important|Very important",
        "Never|Rarely|Sometimes|Often|Always",
        "Very poor|Poor|Fair|Good|Very good",
        "Poor|Fair|Good|Very good|Excellent",
        "Not at all|A little|Moderately|Quite a bit|Extremely",
        "Very inaccurate|Slightly inaccurate|Slightly accurate|Very accurate",
        "low|medium|high",
    ],
)
def test_an_answer_scale_is_its_numeric_form(scale):
    levels = scale.split("|")
    ranks = RNG.permutation(np.arange(40) % len(levels))
    assert_array_equal(read([*np.array(levels)[ranks], "Don't know"])[1], [*ranks, np.nan])


def test_a_step_that_nobody_chose_keeps_its_place():
    assert read(["Strongly disagree", "Neutral", "Agree", "Strongly agree"] * 3)[1][
        :4
    ].tolist() == [0, 2, 3, 4]
    result = ksil.cluster({"q": ["Neutral", "Agree", "Strongly agree"] * 5}, 3)
    assert result.apply({"q": ["Disagree"]}).rows.X.tolist() == [[0]]


@pytest.mark.parametrize(
    "levels", [["valid", "invalid"], ["red", "very red", "blue"], ["north", "mid", "south"]]
)
def test_other_words_are_no_scale(levels):
    assert read(levels * 4)[0].key == "category"


def test_ids_are_told_from_amounts():
    assert read(RNG.integers(10**8, 10**9, 40), "member")[0] == "ids"
    assert read(RNG.integers(10**5, 10**6, 40), "account")[0] == "ids"
    assert read(RNG.choice(np.arange(1000, 9000), 40, False), "savings_account")[1] is not None
    assert read(RNG.integers(10**5, 10**6, 40) * 1000, "revenue")[1] is not None


def test_our_own_output_is_clustered_as_its_input_was(tmp_path):
    frame = pd.DataFrame(RNG.normal(size=(60, 2))).add_prefix("x")
    ksil.cluster(frame, 3).write(tmp_path / "out.csv", memberships=True)
    assert set(ksil.cluster(tmp_path / "out.csv", 3).model.columns.kinds) == {"x0", "x1"}
