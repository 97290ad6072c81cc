"""An output loses nothing: not a cell's value, not another file, and not a file's mode."""

import csv
import json
import os
import stat
import sys
import warnings
from decimal import Decimal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ksil
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table

X = [0.5, 9.5, 0.75, 9.25, 0.25, 9.75]
FORMATS = ["csv", "xlsx", "parquet", "jsonl"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs modes and links")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cells_of(path):
    """By column, as another program reads them."""
    if path.endswith("parquet"):
        return pq.read_table(path).to_pydict()
    if path.endswith("xlsx"):
        header, *rows = openpyxl.load_workbook(path).active.values
    elif path.endswith("jsonl"):
        records = list(map(json.loads, Path(path).read_text("utf-8").splitlines()))
        header, rows = records[0], [record.values() for record in records]
    else:
        with open(path, newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file, delimiter="\t" if path.endswith("tsv") else ",")
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def exactly(cells):
    return [Decimal(str(cell)) if cell not in (None, "") else None for cell in cells]


def sales(path, shift=0, **columns):
    Path(path).parent.mkdir(exist_ok=True)
    frame = pd.DataFrame({"x": np.add(X, shift), **columns})
    if path.endswith("jsonl"):
        frame.to_json(path, orient="records", lines=True, date_format="iso")
    else:
        writer = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}
        getattr(frame, writer[path.rpartition(".")[2]])(path, index=False)
    return path


NUMBERS = {
    "account_number": [str(123456789012345678 + 987654321987 * i**3) for i in range(6)],
    "with gaps": ["", *(str(9007199254740993 + 10**15 * i) for i in range(5))],
    "long": [f"{i}.12345678901234567890123" for i in range(6)],
    "seventeen": [repr(0.1 + 0.2 * i) for i in range(6)],
    "coded": ["-999", "2", "7", "3", "8", "2"],
    "count": ["4", "", "7", "12", "5", "9"],
}
TEXTS = {
    "padded": ["007", "012", "100", "031", "450", "002"],
    "weight": [f"{x} kg" for x in X],
    "phone": [f"+4917612{i}4567" for i in (3, 1, 4, 9, 5, 2)],
}


@pytest.mark.parametrize("first", FORMATS)
def test_a_copy_keeps_its_value_through_any_two_formats(first):
    sales("t.csv", **NUMBERS, **TEXTS)
    options = {"use": ["x", *NUMBERS, *TEXTS], "missing": "-999", "k": 2}
    ksil.cluster("t.csv", output=f"once.{first}", **options)
    result = ksil.cluster(f"once.{first}", **options)
    for second in FORMATS:
        result.write(f"twice.{second}")
        cells = cells_of(f"twice.{second}")
        assert {n: exactly(cells[n]) for n in NUMBERS} == {
            n: exactly(c) for n, c in NUMBERS.items()
        }
        assert {name: cells[name] for name in TEXTS} == TEXTS


def test_plain_numbers_are_written_as_numbers():
    Path("t.csv").write_text("a;b;c\n1.200,5;3;1,0\n7,25;NA;2,0\n8,5;4;9,0\n;;NA\n")
    ksil.cluster("t.csv", 2, output="o.parquet")
    cells = cells_of("o.parquet")
    assert str([cells[name] for name in "abc"]) == (
        "[[1200.5, 7.25, 8.5, None], [3, None, 4, None], [1.0, 2.0, 9.0, None]]"
    )


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("source", ["jsonl", "arff", "polars"])
def test_long_numbers_from_typed_sources(source, suffix):
    wanted = [None, *(2**60 + i**3 for i in range(5))]
    pairs = list(zip(X, wanted, strict=True))
    if source == "polars":
        data = pytest.importorskip("polars").DataFrame({"x": X, "n": wanted})
    elif source == "arff":
        head = "@relation t\n@attribute x real\n@attribute n integer\n@data\n"
        (data := Path("t.arff")).write_text(head + "".join(f"{x},{n or '?'}\n" for x, n in pairs))
    else:
        wanted[1] = "0.12345678901234567890123"
        lines = (f'{{"x": {x}, "n": {n or "null"}}}\n' for x, n in zip(X, wanted, strict=True))
        (data := Path("t.jsonl")).write_text("".join(lines))
    ksil.cluster(data, 2, use="x", output=f"o.{suffix}")
    assert exactly(cells_of(f"o.{suffix}")["n"]) == exactly(wanted)


def test_a_time_survives_among_whole_days():
    days = pd.to_datetime(["2024-01-01 00:00", "2024-01-02 10:30"] * 3)
    ksil.cluster(sales("t.xlsx", day=days), 2, output="o.parquet")
    assert list(map(pd.Timestamp, cells_of("o.parquet")["day"])) == list(days)


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_default_name_replaces_only_a_result_for_the_same_rows(command, suffix):
    notes = ["=1+1", "a, b", None, "007", " c", "d"]
    january = sales(f"jan/sales.{suffix}", note=notes, day=pd.date_range("2024-01-01", periods=6))
    february = sales(
        f"feb/sales.{suffix}", 1, note=notes, day=pd.date_range("2024-01-01", periods=6)
    )
    output = f"sales_clustered.{suffix}"
    assert command("cluster", january, "-k", 2, "--save", "m", "--memberships")[0] == 0
    assert command("predict", "m", january)[0] == 0
    assert command("cluster", january, "-k", 3)[0] == 0
    assert len(set(cells_of(output)["cluster"])) == 3
    before = {name: Path(name).read_bytes() for name in (output, "m")}
    for words in (("cluster", february, "--save", "m"), ("predict", "m", february)):
        status, _, err = command(*words)
        assert status == 1 and f"{output} exists, and is not a result for these same rows" in err
    assert {name: Path(name).read_bytes() for name in before} == before
    assert command("predict", "m", february, "-o", output)[0] == 0
    assert float(cells_of(output)["x"][0]) == 1.5


@pytest.mark.parametrize("change", ["a column of notes", "a row fewer", "not ours"])
def test_the_default_name_spares_what_the_user_has_changed(command, change):
    command("cluster", sales("t.csv"), "-k", 2)
    old = pd.read_csv("t_clustered.csv")
    edits = {"a column of notes": old.assign(note="call"), "a row fewer": old[:5]}
    edits.get(change, old[["x"]]).to_csv("t_clustered.csv", index=False)
    assert "not a result for these same rows" in command("cluster", "t.csv", "-k", 2)[2]


def test_the_default_name_for_a_table_in_parts(command, monkeypatch):
    monkeypatch.setattr("ksil.command.actions._MOST_HELD_CELLS", 0)
    for month, shift, status in (("jan", 0, 0), ("jan", 0, 0), ("feb", 1, 1)):
        assert command("cluster", sales(f"{month}/t.parquet", shift), "-k", 2)[0] == status


def test_no_output_replaces_a_file_of_another_kind(command):
    own = {"-o": "o.csv", "--save": "m", "--report": "page", "--sql": "q", "--plot": "p.svg"}
    words = ["cluster", sales("t.csv"), "-k", 2]
    for _ in range(2):
        assert command(*words, *(word for pair in own.items() for word in pair))[0] == 0
    Path("notes.txt").write_text("Mine")
    for name in ("model.csv", "model.png"):
        Path(name).write_bytes(Path("m").read_bytes())
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    cases = [("-o", "model.csv"), ("--plot", "model.png")]
    for flag in ("--save", "--report", "--sql"):
        cases += [(flag, name) for name in [*own.values(), "notes.txt"] if name != own[flag]]
    for case in cases:
        status, out, err = command(*words, "--like", "m", *case)
        assert (status, out) == (1, "") and "is not overwritten" in err, case
    result = ksil.cluster("t.csv", 2)
    for write, name in ((result.save, "o.csv"), (result.report, "m"), (result.write, "model.csv")):
        with pytest.raises(ksil.DataError, match="is not overwritten"):
            write(name)
    with pytest.raises(ksil.DataError, match="is not a report"):
        ksil.cluster("t.csv", like="m", report="m")
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


@posix
@pytest.mark.parametrize("name", [*(f"o.{suffix}" for suffix in FORMATS), "m.ksil"])
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode_and_its_link(name, mode):
    result = ksil.cluster({"x": X}, 2)
    (target := Path("kept", name)).parent.mkdir()
    target.touch()
    target.chmod(mode)
    Path(name).symlink_to(target)
    (result.save if name == "m.ksil" else result.write)(name)
    assert Path(name).is_symlink() and os.listdir("kept") == [name]
    assert target.stat().st_size and stat.S_IMODE(target.stat().st_mode) == mode


@posix
def test_a_pipe_is_not_replaced_by_a_file():
    os.mkfifo("pipe")
    with pytest.raises(ksil.DataError, match="a pipe or a device"):
        ksil.cluster({"x": X}, 2, save="pipe")


@pytest.mark.parametrize("name", [None, *(f"out.{suffix}" for suffix in FORMATS)])
def test_a_result_among_the_parts_is_not_data(command, monkeypatch, name):
    sales("lake/a.parquet"), sales("lake/b.parquet", 0.1)
    monkeypatch.chdir("lake")
    for _ in range(2):
        words = ("cluster", ".", "-k", 2, "--save", "m", *(("-o", name) if name else ()))
        assert command(*words)[0] == 0
        assert len(cells_of(name or "lake_clustered.csv")["x"]) == 12
    assert "next run" in command("cluster", ".", "--plot", "map.png")[2]


FORMULAS = ["=1+1", "+1+1", "@x", "-1+1", " =A1", "\t=A1", "-A1", "+cmd|'/c x'!A0", "'=1", "-1-1"]
HARMLESS = ["-5", "+1.5e-3", "-5 kg", "-$1,200", "+1 (555) 123-4567", "+49-30-1234567", "-", "'a"]


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
def test_a_formula_stays_text_and_is_read_back(suffix):
    notes, path = FORMULAS + HARMLESS, f"o.{suffix}"
    frame = pd.DataFrame({"=note": notes, "x": X * 3})
    result = ksil.cluster(frame, 2, use="x", names=["=a", "+b"], output=path)
    cells = cells_of(path)
    assert cells["'=note"] == [f"'{cell}" for cell in FORMULAS] + HARMLESS
    assert set(cells["cluster_name"]) == {"'=a", "'+b"}
    table = read_table(Path(path), ReadOptions())
    assert (table.header[0], table.column(0).tolist()) == ("=note", notes)
    result.write(path, verbatim=True)
    assert cells_of(path)["=note"] == notes


def test_verbatim_is_a_flag_of_both_commands(command):
    sales("t.csv", note=FORMULAS[-6:])
    for words in (("cluster", "t.csv", "-k", 2, "--save", "m"), ("predict", "m", "t.csv")):
        assert command(*words, "--verbatim")[0] == 0
        assert cells_of("t_clustered.csv")["note"] == FORMULAS[-6:]
        assert "6 text cell(s) start like a formula" in command(*words)[2]


def test_a_workbook_holds_any_text_as_text():
    notes = ["=1+1", "+1+1", "{=A1}", "<r>a & b</r>", "a\x1b[2Jb", "_x0041_"]
    ksil.cluster({"=\x1b": notes, "x": X}, 2, use="x", names=["=a", "b"], output="o.xlsx")
    sheet = openpyxl.load_workbook("o.xlsx").active
    assert {cell.data_type for cell in (*sheet["A"], *sheet["F"])} == {"s"}
    table = read_table(Path("o.xlsx"), ReadOptions())
    assert (table.header[0], table.column(0).tolist()) == ("=\x1b", notes)


def test_control_characters_reach_no_terminal_plot_or_page(command, monkeypatch):
    name = "$\\a$\x1b[2J\x9b"
    pd.DataFrame({name: X, "kind": ["a\x1b[1m", "b\x07"] * 3}).to_csv("t.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib would quote the character.
        status, *said = command(
            "cluster", "t.csv", "-k", 2, "--plot", "p.svg", "--report", "r.html"
        )
    assert status == 0 and ElementTree.parse("p.svg").getroot().tag.endswith("svg")
    result = ksil.cluster("t.csv", 2)
    with pytest.raises(ksil.DataError) as error:
        ksil.cluster("t.csv", use="other")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    said += command("cluster", "t.csv", "-k", 2, "-o", "-")[1:]
    said += [repr(result), repr(result.model), "".join(result.summary()), str(error.value)]
    for text in (*said, Path("r.html").read_text("utf-8").partition("<script")[0]):
        assert not {"\x1b", "\x9b", "\x07"} & set(text)
    assert "$\\a$ [2J" in said[0] and name in cells_of("t_clustered.csv")


def test_no_note_quotes_a_dropped_column(command):
    sales("t.csv", name=["Al", "Bo", "Cy", "Di", "Ed", "Total Secret"])
    _, out, err = command("cluster", "t.csv", "-k", 2, "--drop", "name", "--json")
    assert "--skip-row 7" in err and "Secret" not in out + err


def test_a_polars_column_of_objects_is_copied():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"x": X, "file": pl.Series([Path("a.txt")] * 6, dtype=pl.Object)})
    ksil.cluster(frame, 2, output="o.csv")
    assert cells_of("o.csv")["file"] == ["a.txt"] * 6
