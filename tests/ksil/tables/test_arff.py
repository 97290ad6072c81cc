"""ARFF is read as Weka reads it."""

import re

import pytest

from ksil import DataError
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table

HEAD = "@relation r\n@attribute x real\n@attribute 'the kind' {a,'b % c'}\n@attribute y integer\n"
ROWS = "@data\n1.5,a,0\n0,'b % c',2.5\n"
FORMS = {
    "plain": HEAD + ROWS,
    "tabs": re.sub(r"(?<=relation) |(?<=attribute) | (?=real|{|integer)", "\t", HEAD)
    + "@data\n1.5\ta\t0\n\t0\t\t'b % c'\t2.5\t\n",
    "spaces": HEAD.replace("a,", " a ") + "@data\n1.5 a 0\n0 , 'b % c'  2.5\n",
    "comments": (HEAD + ROWS).replace("\n", " % Tom's note, {2}\n"),
    "glued comments": (HEAD + ROWS).replace("\n", "%note\n\t% more\n"),
    "trailing commas": HEAD + "@data\n1.5,a,0,\n0,'b % c',2.5,\n",
    "weights": HEAD + "@data\n1.5,a,0,{2}\n0,'b % c',2.5 { 0.5 } % light\n",
    "sparse": HEAD + "@data\n{0 1.5}\n{ 1\t'b % c' , 2 2.5 } % note\n",
    "sparse with weights": HEAD + "@data\n{0 1.5}, {2}\n{1 'b % c' 2 2.5} {3}\n",
    "attributes of any weight": HEAD.replace("real", "real {2}").replace("'}", "'} {3}") + ROWS,
    "capitals and CR": (HEAD.replace("@attribute", "@ATTRIBUTE") + ROWS).replace("\n", "\r"),
    "a relation of two words": HEAD.replace("n r", "n my table") + ROWS,
    "no space before levels": HEAD.replace("' {", "'{") + ROWS,
}


def read(folder, text):
    (folder / "t.arff").write_bytes(text.encode())
    return read_table(folder / "t.arff", ReadOptions())


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_cells(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert table.header == ["x", "the kind", "y"]
    assert table.cells.to_numpy().tolist() == [[1.5, "a", 0], [0, "b % c", 2.5]]
    assert any("weights" in note for note in table.notes) == form.endswith("weights")


@pytest.mark.parametrize("row", ["?,?,3", ",,3", " , , 3 % note", "{0 ?, 1 ?, 2 3}"])
def test_gaps(tmp_path, row):
    assert read(tmp_path, HEAD + ROWS + row).cells.iloc[2].isna().tolist() == [True, True, False]


def test_a_percent_sign_that_ends_a_level_starts_no_comment(tmp_path):
    text = "@relation r\n@attribute x {5%,10%}\n@attribute y real\n@data\n5%,1\n10%,2\n"
    assert read(tmp_path, text).column(0).tolist() == ["5%", "10%"]


@pytest.mark.parametrize(
    "row", ["1,a", "1,'b % c',2,3", "1,z,2", "x,a,2", "1,'a,2", "{3 1}", "{0 1, 2}", "{0 1"]
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row):
    with pytest.raises(DataError, match="(?i)line 8"):
        read(tmp_path, HEAD + ROWS + row)


@pytest.mark.parametrize("kind", ["relational", "{a,b", ""])
def test_a_bad_attribute_is_named_by_its_line(tmp_path, kind):
    with pytest.raises(DataError, match="Line 5: an attribute needs"):
        read(tmp_path, f"{HEAD}@attribute z {kind}\n{ROWS}")
