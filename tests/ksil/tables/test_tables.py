"""Files as people really save them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ksil.columns.number import Number
from ksil.columns.options import ColumnOptions
from ksil.columns.selection import choose_columns
from ksil.errors import DataError
from ksil.tables import delimited, readers
from ksil.tables.numerals import parse
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table

CLEAN = (
    "id,town,size,price\n007,Köln,1.5,1200.25\n012,Graz,-2.25,NA\n"
    "100,Köln,3,30.5\n101,Bern,4.125,7\n"
)
VALUES = [[1.5, 1200.25], [-2.25, np.nan], [3, 30.5], [4.125, 7]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, _, BODY = CLEAN.partition("\n")


@pytest.fixture(params=["any rows", "fast path"])
def features(tmp_path, request, monkeypatch):
    if request.param == "fast path":
        monkeypatch.setattr(delimited, "_LARGE_CHARACTERS", 0)

    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_table(path, ReadOptions(**options))
        rows = choose_columns(table, ColumnOptions(**options))
        return rows.table, rows

    return read


def numbers(rows):
    """The columns that were read as plain numbers, in the table's order."""
    names = [name for name in rows.table.names if type(rows.columns.kinds.get(name)) is Number]
    return np.hstack([rows.X[:, rows.columns.spans[name]] for name in names])


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "  "),
    "padded and quoted": CLEAN.replace(",", ", ").replace("Graz", '"Graz, AT"'),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, no BOM": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no header": BODY,
    "years for names": CLEAN.replace("size,price", "2019,2020"),
    "title": "Sales, 2024\n\n# Exported: today\n" + CLEAN,
    "padded title": "Sales,,,\n,,,\n" + CLEAN,
    "groups above the header": "Who,,What,\n" + CLEAN,
    "units": f"{HEADER}\n,,m,EUR\n{BODY}",
    "empty rows": CLEAN.replace("\n100", "\n\n  \n100") + ",,,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "total and footnote": CLEAN + "Total,,6.375,1237.75\nSource: our shop\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "R row names": CLEAN.removeprefix("id,"),
    "typographic minus": CLEAN.replace("-", "−"),
    "accounting minus": CLEAN.replace("-2.25", "(2.25)"),
    "currency": CLEAN.replace("1200", "$1200").replace("30.5", "$30.5").replace(",7", ",$7"),
    **{
        f"missing as {word!r}": CLEAN.replace("NA", word)
        for word in ["", "n/a", "#N/A", "NaN", "NULL", "?", "-", " nA "]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(features, form):
    table, found = features(FORMS[form])
    assert_array_equal(numbers(found), VALUES)
    assert [table.column(0).iloc[0], table.column(1).iloc[0].strip()] == ["007", "Köln"]


@pytest.mark.parametrize(
    "content, message",
    [
        (CLEAN.replace("30.5", "about 30"), "Row 4, column 'price': 'about 30'"),
        (CLEAN.replace("1.5", "1.5x"), "Row 2, column 'size': '1.5x'"),
        ("Title\n\n" + CLEAN.replace("4.125", "inf"), "Row 7, column 'size': 'inf'"),
        (CLEAN.replace("4.125", "#DIV/0!"), "Row 5, column 'size'"),
        (CLEAN.replace("4.125", "4 kg"), "Row 5, column 'size'"),
        (CLEAN.replace("4.125", '"4,5"'), "Row 5, column 'size'"),
        (BODY.replace("1.5", "oops"), "Row 1, column 'column_3'"),
        ('a,b\n"1,234",1\n999,5\n12,2\n', "Row 2, column 'a': the comma.*--decimal"),
        ("x\n1,5\n2,25\n7,1\n", "decimal commas.*--separator"),
        (CLEAN.replace("Graz", "Graz,AT"), "Row 3 has a cell in column 5"),
        (CLEAN.replace("Graz", '"Graz'), "Row 3 opens a quote"),
        (HEADER, "no data rows"),
        ("\n\n", "empty"),
        ("", "empty"),
        (b"PK\3\4\0\0binary", "not text"),
        ("name,town\nAda,Bern\nBo,Graz\n", "--text"),
    ],
)
def test_what_cannot_be_read_is_named(features, content, message):
    with pytest.raises(DataError, match=message):
        features(content)


def test_options_settle_what_is_ambiguous(features):
    content = 'a,b\n"1,234",1\n999,5\n12,-999\n'
    assert_array_equal(
        numbers(features(content, decimal=".", missing=("-999",))[1]),
        [[1234, 1], [999, 5], [12, np.nan]],
    )
    assert numbers(features(content, decimal=",")[1])[0, 0] == 1.234
    assert features("5,9\n1,3\n2,7\n8,4\n", header_row=1)[0].header == ["5", "9"]


def test_each_column_left_out_has_a_reason(features):
    rows = [f"{i},{90 - 7 * i},2024-01-0{i + 1},5,,{i * i},x{i},{i % 2},{i / 3}" for i in range(6)]
    table, found = features(
        "\n".join([",CustomerID,day,flat,none,size,note,cluster,ID width", *rows])
    )
    assert set(found.columns.kinds) == {"size", "ID width"}
    assert list(found.left_out.values()) == [
        "row numbers",
        "ids",
        "dates",
        "constant",
        "empty",
        "text",
        "an earlier result",
    ]


@pytest.mark.parametrize(
    "cell, value",
    [
        ("1e-3", 0.001),
        ("+.5", 0.5),
        ("5.", 5),
        ("1 234.5", 1234.5),
        ("1'234", 1234),
        ("12-", -12),
        ("１２", 12),
        ("5 %", 5),
        ("1,23", None),
        ("1.2.3", None),
        ("309_1", None),
        ("A12", None),
        ("2024-01-02", None),
        ("1e999", None),
        (True, None),
    ],
)
def test_numerals(cell, value):
    assert (parse(cell, ".") or [None])[0] == value


def test_the_largest_sheet_is_read_past_its_title(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame([["Read me"]]).to_excel(book, sheet_name="Notes", header=False, index=False)
        frame = pd.DataFrame(VALUES, columns=["size", "price"]).assign(
            code=["007", "012", "100", "101"]
        )
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    table = read_table(tmp_path / "book.xlsx", ReadOptions())
    assert_array_equal(numbers(choose_columns(table, ColumnOptions())), VALUES)
    assert table.column(2).to_dict() == {4: "007", 5: "012", 6: "100", 7: "101"}
    with pytest.raises(DataError, match="The sheets are: Notes, Data"):
        read_table(tmp_path / "book.xlsx", ReadOptions(sheet="Other"))


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".npy", ".arff", ".jsonl", ".docx"])
def test_a_damaged_file_is_named(tmp_path, suffix):
    (tmp_path / f"bad{suffix}").write_text("nonsense")
    with pytest.raises(DataError, match="cannot be read|Line 1 is not JSON"):
        read_table(tmp_path / f"bad{suffix}", ReadOptions())


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".arff"])
def test_an_empty_file_is_called_empty(tmp_path, suffix):
    (tmp_path / f"t{suffix}").touch()
    with pytest.raises(DataError, match="The file is empty"):
        read_table(tmp_path / f"t{suffix}", ReadOptions())


def test_input_past_the_limit_is_sent_to_dask(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(readers.MAX_BYTES + 1)  # Takes no room on disk.
    with pytest.raises(DataError, match="over the limit.*Dask"):
        read_table(tmp_path / "huge.csv", ReadOptions())


def test_dates_saved_as_numbers_are_not_used_silently(features):
    table, found = features(
        "order date,bottled,size\n45000,44000,1\n45031,44100,5\n45090,44007,2\n"
    )
    assert found.left_out == {0: "dates"}
    assert "column 'bottled' is used, but may hold" in table.notes[0]


def test_a_workbooks_error_cell_is_named(tmp_path):
    pd.DataFrame({"a": [1.5, 2, "#DIV/0!", 4], "b": [4, 2, 8, 1]}).to_excel(
        tmp_path / "e.xlsx", index=False
    )
    with pytest.raises(DataError, match="Row 4, column 'a': '#DIV/0!'"):
        choose_columns(read_table(tmp_path / "e.xlsx", ReadOptions()), ColumnOptions())
