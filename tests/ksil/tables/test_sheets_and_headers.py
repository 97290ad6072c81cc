"""Hidden sheets, merged cells and headers of several rows."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

import ksil
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table

GROUPS = np.arange(12) % 3
VALUES = (10 + 7 * GROUPS[:, None] + np.random.default_rng(0).normal(0, 0.4, (12, 4))).round(2)
SHOPS = [f"Shop {letter}" for letter in "ABCDEFGHIJKL"]
ROWS = [[shop, *row] for shop, row in zip(SHOPS, VALUES.tolist(), strict=True)]
LINES = [",".join(map(str, row)) for row in ROWS]
JOINED = ["2023 sales", "2023 cost", "2024 sales", "2024 cost"]
TWO_LEVELS = pd.DataFrame(
    VALUES,
    pd.Index(SHOPS, name="shop"),
    pd.MultiIndex.from_product([[2023, 2024], ["sales", "cost"]]),
)


def read(path, **options):
    return read_table(path, ReadOptions(**options))


def text_file(folder, *head):
    (folder / "t.csv").write_text("\n".join([*head, *LINES]))
    return folder / "t.csv"


def workbook(folder, cells, merges, first_row=2):
    with xlsxwriter.Workbook(folder / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for place, text in merges.items():
            sheet.merge_range(place, text)
        for place, row in cells.items():
            sheet.write_row(place, row)
        for i, row in enumerate(ROWS, first_row):
            sheet.write_row(i, 0, row)
    return folder / "t.xlsx"


def check(table, names):
    assert table.names == names
    assert table.passed_over == []
    assert_allclose(table.cells.iloc[:, -4:].to_numpy(float), VALUES)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_the_largest_visible_sheet_is_read(tmp_path, state):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx", engine="openpyxl") as book:
        for name, rows in {"Notes": 2, "Lookup": 99, "Data": 12}.items():
            pd.DataFrame({name: range(rows)}).to_excel(book, sheet_name=name, index=False)
        book.sheets["Lookup"].sheet_state = state
    assert read(path).header == ["Data"]
    assert "Hidden sheets are not read: Lookup (see --sheet)." in read(path).notes
    assert read(path, sheet="Lookup").header == ["Lookup"]


def test_a_hidden_sheet_is_not_read_in_place_of_an_empty_one(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("Cover").write("A1", "Sales report")
        (sheet := book.add_worksheet("Data")).write_column("A1", ["x", 1, 2, 5])
        sheet.hide()
    with pytest.raises(ksil.DataError, match="Hidden sheets.*Data.*--sheet"):
        read(tmp_path / "t.xlsx")


def test_cells_merged_downwards_give_each_row_the_value(tmp_path):
    index = pd.MultiIndex.from_product(
        [["North", "South"], [2023, 2024], ["a", "b", "c"]], names=["region", "year", "shop"]
    )
    frame = pd.DataFrame(VALUES, index, list("wxyz"), copy=True)
    frame.iloc[3, 0] = np.nan
    frame.to_excel(tmp_path / "t.xlsx")
    table = read(tmp_path / "t.xlsx")
    assert table.header == [*index.names, *"wxyz"]
    assert list(table.cells[[0, 1, 2]].itertuples(index=False)) == index.tolist()
    assert table.cells[3].isna().sum() == 1


def test_merged_cells_of_an_open_document(tmp_path):
    def cell(text, spans=""):
        return f'<table:table-cell {spans} office:value-type="string"><text:p>{text}</text:p>'

    end, covered = "</table:table-cell>", "<table:covered-table-cell/>"
    rows = [
        cell("region") + end + cell("x") + end,
        cell("North", 'table:number-rows-spanned="2"') + end + cell(1) + end,
        covered + cell(5) + end,
        cell("South") + end + cell(2) + end,
    ]
    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content {" ".join(spaces)}><table:table table:name="Data">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:document-content>",
        )
    assert read(tmp_path / "t.ods").column(0).tolist() == ["North", "North", "South"]


@pytest.mark.parametrize(
    "cells, merges",
    [
        ({"A2": ["shop"]}, {}),
        ({"A1": ["shop"]}, {}),
        ({}, {"A1:A2": "shop"}),
    ],
)
def test_a_merged_header_names_its_columns(tmp_path, cells, merges):
    cells, merges = cells | {"B2": ["sales", "cost"] * 2}, merges | {"B1:C1": 2023, "D1:E1": 2024}
    check(read(workbook(tmp_path, cells, merges)), ["shop", *JOINED])


def test_a_merged_title_is_no_part_of_the_header(tmp_path):
    path = workbook(tmp_path, {"A2": ["shop", *"wxyz"]}, {"A1:E1": "Sales by shop"})
    check(read(path), ["shop", *"wxyz"])


def test_a_title_above_a_merged_header(tmp_path):
    merges = {"A1:E1": "Sales by shop", "B2:C2": 2023, "D2:E2": 2024}
    path = workbook(tmp_path, {"A3": ["shop", *["sales", "cost"] * 2]}, merges, 3)
    check(read(path), ["shop", *JOINED])


@pytest.mark.parametrize("index_name", ["shop", None])
@pytest.mark.parametrize("writer, name", [("to_excel", "t.xlsx"), ("to_csv", "t.csv")])
def test_two_levels_of_columns_as_pandas_writes_them(tmp_path, writer, name, index_name):
    getattr(TWO_LEVELS.rename_axis(index_name), writer)(tmp_path / name)
    check(read(tmp_path / name), [index_name or "column_1", *JOINED])


@pytest.mark.parametrize(
    "head, names",
    [
        ([",2023,,2024,", "shop,sales,cost,sales,cost"], JOINED),
        (["shop,2023,,2024,", ",sales,cost,sales,cost"], JOINED),
        ([",2023,2023,2024,2024", "shop,sales,cost,sales,cost"], JOINED),
        (["Report,,,,", ",2023,,2024,", "shop,sales,cost,sales,cost"], JOINED),
        (
            [",sales,,cost,", "shop,2023,2024,2023,2024"],
            ["sales 2023", "sales 2024", "cost 2023", "cost 2024"],
        ),
        ([",size,,money,", "shop,w,x,y,z"], ["size w", "size x", "money y", "money z"]),
        (["Sales by shop,,,,", "shop,w,x,y,z"], list("wxyz")),
        (["Exported,2024-05-01,,,", "shop,w,x,y,z"], list("wxyz")),
        (["Author:,Ann,,Date:,May", "shop,w,x,y,z"], list("wxyz")),
    ],
)
def test_two_rows_of_a_text_file(tmp_path, head, names):
    check(read(text_file(tmp_path, *head)), ["shop", *names])


def test_header_row_takes_one_row_alone(tmp_path):
    path = text_file(tmp_path, ",2023,,2024,", "shop,sales,cost,sales,cost")
    assert "Rows 1 to 2 are read as one header" in read(path).notes[0]
    check(read(path, header_row=2), ["shop", "sales", "cost", "sales.2", "cost.2"])


@pytest.mark.parametrize("lower", ["shop,sales,cost,sales,cost", "shop,w,x,y,z"])
def test_a_model_that_knows_the_lower_names_finds_its_columns(tmp_path, lower):
    result = ksil.cluster(text_file(tmp_path, lower), 3)
    again = result.model.predict(text_file(tmp_path, ",2023,,2024,", lower))
    assert_array_equal(again, result.labels)


def test_half_a_name_chooses_no_column(tmp_path):
    path = text_file(tmp_path, ",2023,,2024,", "shop,sales,cost,sales,cost")
    with pytest.raises(ksil.DataError, match="no column 'sales'.*2023 sales"):
        ksil.cluster(path, 3, use=["sales"])


def test_a_header_that_is_one_name_short_gets_a_note(tmp_path):
    table = read(text_file(tmp_path, "w,x,y,z"))
    check(table, ["column_1", *"wxyz"])
    assert "one name short" in table.notes[0]
