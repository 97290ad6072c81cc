"""A name may raise a suspicion, but only its values make a row a total or a footnote."""

import numpy as np
import pandas as pd
import pytest

from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table

VALUES = np.random.default_rng(1).normal([5, 20], [2, 6], (15, 2)).round(2)
FRAME = pd.DataFrame(VALUES, pd.Index(list("ABCDEFGHIJKLMNO"), name="name"), ["growth", "debt"])
HEADER, *LINES = FRAME.to_csv().splitlines()


def read(folder, *lines, **options):
    (folder / "t.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_table(folder / "t.csv", ReadOptions(**options))


def warnings(table):
    return [note for note in table.notes if "--skip-row" in note]


@pytest.mark.parametrize("name", ["SOM", "Media", "Total", "Average", "Summe", "Total Energies"])
@pytest.mark.parametrize("values", ["8.21,9.43", "99.5,700.25", "8.21,"])
@pytest.mark.parametrize("number", [2, 17])
def test_a_row_that_is_only_named_like_a_total_is_kept(tmp_path, name, values, number):
    lines = [HEADER, *LINES]
    lines.insert(number - 1, f"{name},{values}")
    table = read(tmp_path, *lines)
    assert table.passed_over == []
    (warning,) = warnings(table)
    assert name not in warning and f"--skip-row {number}" in warning


def test_a_skipped_row_gets_no_warning(tmp_path):
    table = read(tmp_path, HEADER, *LINES, "Total,8.21,9.43", skip_rows=(17,))
    assert table.passed_over == [17] and warnings(table) == []


@pytest.mark.parametrize("places", [1, 2, 6])
@pytest.mark.parametrize(
    "figures",
    [
        {"SOM": "sum"},
        {"Media": "mean"},
        {"Median": "median"},
        {"Total": "mean"},
        {"Total": "sum", "Average": "mean"},
        {"Mean": "mean", "SD": "std", "Min": "min", "Max": "max"},
    ],
    ids=" ".join,
)
def test_values_that_bear_the_name_out(tmp_path, figures, places):
    rows = [
        ",".join([name, *map(str, FRAME.agg(how).round(places))]) for name, how in figures.items()
    ]
    table = read(tmp_path, HEADER, *LINES, *rows)
    assert table.passed_over == list(range(17, 17 + len(rows))) and warnings(table) == []


def test_a_country_above_the_total_that_includes_it(tmp_path):
    total = "Total,{:.2f},{:.2f}".format(*VALUES.sum(axis=0) + [8.21, 9.43])
    table = read(tmp_path, HEADER, *LINES, "SOM,8.21,9.43", total)
    assert table.passed_over == [18]
    assert "--skip-row 17" in warnings(table)[0]


@pytest.mark.parametrize("name", ["Source: Code", "Note: 2", "# 1 fan"])
def test_a_row_with_values_is_no_footnote_or_comment(tmp_path, name):
    table = read(tmp_path, HEADER, *LINES, f"{name},8.21,9.43")
    assert table.passed_over == []
    assert "--skip-row 17" in warnings(table)[0]


@pytest.mark.parametrize(
    "text", ["Source: census, 2024", "* estimated", "# the end", "Figures are in percent,,"]
)
def test_text_without_values_is_a_footnote(tmp_path, text):
    table = read(tmp_path, HEADER, *LINES, text)
    assert table.passed_over == [17] and warnings(table) == []


def test_a_row_between_spaces_may_start_with_a_hash(tmp_path):
    lines = [line.replace(",", " ") for line in [HEADER, *LINES, "#ff0000,8.21,9.43", "# the end"]]
    assert read(tmp_path, *lines).column(0).tolist() == [*FRAME.index, "#ff0000"]


ANSWERS = [
    f"{1180 + 7 * i},{'Yes' if i % 2 else 'No'},{'Bus' if i % 3 else 'Car'}" for i in range(20)
]


@pytest.mark.parametrize(
    "head",
    [
        [",Response,Response"],
        [",Please choose,Pick one"],
        ["Response ID,Do you own one?,1. How do you travel?"],
        ["id,owns,way?", '"{""ImportId"":""id""}","{""ImportId"":""QID1""}",QID2'],
        ["---,:-:,--:"],
        ["no.,,"],
    ],
)
def test_rows_that_are_unlike_their_columns_belong_to_the_header(tmp_path, head):
    lines = ["id,owns,way", *head, *ANSWERS]
    table = read(tmp_path, *lines, *lines)
    assert table.header == ["id", "owns", "way"]
    assert table.column(1).tolist() == ["No", "Yes"] * 20


@pytest.mark.parametrize("first", ["1173,Maybe,Tram", ",Maybe,Bus", "x,No,Tram", "<5,Maybe,Tram"])
def test_an_odd_first_row_is_data(tmp_path, first):
    assert read(tmp_path, "id,owns,way", first, *ANSWERS).passed_over == []


@pytest.mark.parametrize("added", [["1"], ["north", "south", "west"]])
def test_a_column_that_was_filled_in_later_makes_no_respondent(tmp_path, added):
    rows = [
        f"{row},{added[i % len(added)]}" for i, row in enumerate([",Response,Response", *ANSWERS])
    ]
    assert read(tmp_path, "id,owns,way,wave", *rows).passed_over == [2]


def test_an_odd_first_row_of_words_is_data(tmp_path):
    rows = ["Often,Often,Rarely", "Rarely,Rarely,Often"] * 10
    assert read(tmp_path, "a,b,c", "Never,Never,Never", *rows).passed_over == []
    assert read(tmp_path, "a,b,c", "Response,Response,Response", *rows).passed_over == [2]


def test_options_under_a_question_name_its_columns(tmp_path):
    rows = [f"{row},{'Jazz' * (i % 2)},{'Folk' * (i % 3 > 0)}" for i, row in enumerate(ANSWERS)]
    table = read(tmp_path, "id,owns,way,Music,", ",Response,Response,Jazz,Folk", *rows)
    assert table.header == ["id", "owns", "way", "Music Jazz", "Music Folk"]
    assert len(table.column(0)) == 20


@pytest.mark.parametrize("name, rows", [("qualtrics_numbers", [2, 3]), ("surveymonkey_words", [2])])
def test_survey_exports_have_sixty_respondents(shared, name, rows):
    table = read_table(shared / f"exports/{name}.csv", ReadOptions())
    assert table.passed_over == rows and len(table.column(0)) == 60
