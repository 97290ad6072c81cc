"""Tables in a document of two columns, and in a narrow terminal."""

import re
import shutil
import subprocess

import pytest
from rich.console import Console

from experiments.display.table import Best, Table

NAMES = ["αβγδεζηθικλμνξοπρστυφχψω", "ΑΒΓΔΘΛΞΠΣΦΨΩ", "é ő 聚 x² & 5%_ †‡", *"abcdefghijklmno"]
LONG_NAME = "jeon/" + "a_long_name_" * 6 + " (3,000 of 100,000 rows)"
NOTE = f"A remark on {LONG_NAME}. " * 8
TABLES = [
    Table("Narrow", ["Method", "ARI"], [["[k]*", Best("0.5")]], NOTE, label="tab:narrow"),
    Table(
        "Wide and long",
        ["Dataset", *NAMES],
        [[LONG_NAME if i % 9 else "s", *[Best(".123 ± .045 ↑")] * len(NAMES)] for i in range(70)],
        NOTE,
        label="tab:wide",
        n_footer=2,
    ),
    Table("Wordy", list("ABCD"), [["W" * 90, NOTE, LONG_NAME, "1"]] * 3, n_keys=3, number=7),
    Table("Empty", ["Method", "ARI"], []),
]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("columns", ["twocolumn", "onecolumn"])
def test_tables_with_any_letters_compile_and_fit_two_columns(tmp_path, columns):
    # \centerline would hide a table that is too wide.
    strict = r"\def\centerline#1{\hbox to\linewidth{\hfil#1\hfil}}" * (columns == "twocolumn")
    start = (
        rf"\documentclass[{columns}]{{article}}\usepackage{{booktabs}}{strict}\begin{{document}}"
    )
    body = "".join(table.latex() for table in [*TABLES, *[TABLES[2]] * 3])
    (tmp_path / "t.tex").write_text(rf"{start}Text. {body}\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall(r"Overfull.*|Float too large.*", done.stdout) == []
    numbers = re.findall(r"newlabel\{tab:(\w+).*?\}\{\{(\d+)", (tmp_path / "t.aux").read_text())
    assert set(numbers) == {("narrow", "1"), ("wide", "2")}


def test_a_caption_holds_the_title_alone_and_no_cell_is_lost():
    narrow, wide = (table.latex() for table in TABLES[:2])
    assert r"\begin{table}" in narrow and r"\caption{Narrow}" in narrow
    assert narrow.index("A remark") > narrow.index(r"\bottomrule")
    assert wide.count(".123") == 70 * len(NAMES) and wide.count(r"\label{tab:wide}") == 1


@pytest.mark.parametrize("width", [50, 80, 200])
@pytest.mark.parametrize("count, digits", [(12, 4), (3, 13)])
def test_a_terminal_shows_every_number_whole(width, count, digits):
    cells = [f"0.{i:0{digits}}" for i in range(count)]
    header = ["Dataset", "Kind", "Method", *["ARI, untouched rows"] * count]
    table = Table("T", header, [["wine", "replacement", "k-means++", *cells]], n_keys=3)
    console = Console(width=width)
    with console.capture() as printed:
        console.print(*table.within(width))
    assert re.findall(r"0\.\d*", printed.get()) == cells
