"""Each kind of awkward file gives the groups of the clean one, and no other row a cluster."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import ksil
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table
from tests.conftest import ROOT

GROUPS = np.arange(18) % 3
RNG = np.random.default_rng(0)
BOATS = pd.DataFrame(
    {
        "boat": [f"Boat {letter}" for letter in "ABCDEFGHIJKLMNOPQR"],
        "length": (6 + 5 * GROUPS + RNG.normal(0, 0.3, 18)).round(2),
        "draught": (0.5 + GROUPS % 2 + RNG.normal(0, 0.05, 18)).round(2),
    }
)
NUMBERS = BOATS[["length", "draught"]]
CSV = BOATS.to_csv(index=False)
HEADER, *LINES = CSV.splitlines()
RECORDS = BOATS.to_dict("records")
SHARED_FILES = sorted(
    path.name for path in (ROOT.parent / "shared/files").glob("*") if path.suffix != ".md"
)


def lines(*parts):
    return "\n".join(parts) + "\n"


def summed(name, rows=slice(None)):
    return "{},{:.2f},{:.2f}".format(name, *NUMBERS[rows].sum())


def arrow(codec):
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, codec) as stream:
        stream.write(CSV.encode())
    return sink.getvalue().to_pybytes()


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def taped():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as tape:
        member = tarfile.TarInfo("../../boats.csv")
        member.size = len(CSV)
        tape.addfile(member, io.BytesIO(CSV.encode()))
    return content.getvalue()


def workbook(frame):
    frame.to_excel(content := io.BytesIO(), index=False)
    return content.getvalue()


def saved(**settings):
    np.savetxt(content := io.StringIO(), NUMBERS, **settings)
    return content.getvalue()


def with_column(name, values):
    return BOATS.assign(**{name: values}).to_csv(index=False)


def arff(kind, values):
    rows = (f"{value},{a},{b}" for value, (a, b) in zip(values, NUMBERS.to_numpy(), strict=True))
    head = [f"@ATTRIBUTE 'the day' {kind}", "@attribute length INTEGER [0, 99]"]
    return lines("@relation boats", *head, "@attribute draught real", "@data", *rows)


NESTED = [
    {"boat": r["boat"], "size": {"length": r["length"], "hull": {"draught": r["draught"]}}}
    for r in RECORDS
]
BLOCKS = [slice(start, start + 6) for start in (0, 6, 12)]
KINDS = {
    "filtered index.csv": BOATS.set_axis(np.arange(18) ** 2 + 3).to_csv(),
    "shuffled index.csv": NUMBERS.set_axis(RNG.permutation(500)[:18]).to_csv(),
    "index read again.csv": with_column("Unnamed: 0.1", np.arange(18) ** 2),
    "named index.parquet": BOATS.set_axis(pd.Index(np.arange(18) ** 2, name="obs")).to_parquet(),
    "markdown.txt": lines(
        *(f"| {x.replace(',', ' | ')} |" for x in [HEADER, "---,--:,--:", *LINES])
    ),
    "order number.csv": with_column("Order No.", RNG.permutation(9000)[:18]),
    "german number.csv": with_column("Kundennummer", 20_000 + RNG.integers(5, size=18) * 911),
    "stepped ids.csv": with_column("member", 5000 + 7 * np.arange(18)),
    **{f"{name}.csv": CSV + summed(name) for name in ("Insgesamt", "Kokku", "合計", "")},
    "total on top.csv": lines(HEADER, summed("Whole fleet"), *LINES),
    "total with a mean.csv": CSV + f"Fleet,{NUMBERS['length'].sum():.2f},0.84",
    "rounded total.csv": CSV + f"Fleet,{NUMBERS['length'].sum() + 0.02:.2f},",
    "total and mean.csv": lines(
        HEADER, *LINES, summed("Flotte"), "Moyenne,{:.0f},{:.2f}".format(*NUMBERS.mean())
    ),
    "total and sources.csv": lines(
        HEADER, *LINES, summed("All"), "Source: harbour, 2024, p. 3, top", "* estimated"
    ),
    "subtotals.csv": lines(
        HEADER, *(x for b in BLOCKS for x in [*LINES[b], summed("Pier", b)]), summed("All")
    ),
    "subtotals above.csv": lines(
        HEADER, *(x for b in BLOCKS for x in [summed("Pier", b), *LINES[b]])
    ),
    "total.xlsx": workbook(pd.concat([BOATS, NUMBERS.sum().to_frame().T])),
    "joined files.csv": lines(HEADER, *LINES[:9], HEADER, *LINES[9:]),
    "comment inside.csv": lines(HEADER, *LINES[:9], "# second day", *LINES[9:]),
    "falling years.csv": lines("boat,2024,2019", *LINES),
    "wavelengths.csv": lines("boat,532.1,632.8", *LINES),
    "savetxt.txt": saved(header="Boats, by size\nlength draught", footer="the end"),
    "savetxt.csv": saved(header="length,draught", delimiter=","),
    "R table.txt": BOATS.rename(str).to_csv(sep=" ", quoting=2, index_label=False),
    "aligned.txt": lines(
        "boat\tlength\t\tdraught",
        *(x.replace(",", "\t" * (1 + i % 3)) for i, x in enumerate(LINES)),
    ),
    "tabs and spaces.txt": lines(
        "length draught",
        *(f"{a}{' ' if i % 2 else chr(9)}{b}" for i, (a, b) in enumerate(NUMBERS.to_numpy())),
    ),
    "status marks.csv": lines(
        HEADER, *(x + [" e", "*", " (p)", "", "", ""][i % 6] for i, x in enumerate(LINES))
    ),
    **{
        f"{way}.json": BOATS.to_json(orient=way)
        for way in ("records", "columns", "index", "split", "table", "values")
    },
    "lists.json": json.dumps(BOATS.to_dict("list")),
    "envelope.json": json.dumps({"count": 18, "result": {"items": RECORDS}} | {"rows": RECORDS}),
    "nested.jsonl": lines(*map(json.dumps, NESTED)),
    "pretty.jsonl": lines(*(json.dumps(record, indent=2) for record in RECORDS)),
    "an array.jsonl": json.dumps(RECORDS),
    "nested.parquet": pd.DataFrame(NESTED).to_parquet(),
    "date.arff": arff('DATE "yyyy-MM-dd HH:mm"', [f"'2024-03-{10 + i} 12:00'" for i in range(18)]),
    "digits for dates.arff": arff("date yyyyMMdd", [20240310 + i * i % 17 for i in range(18)]),
    "t.csv.bz2": bz2.compress(CSV.encode()),
    "t.csv.xz": lzma.compress(CSV.encode()),
    **{
        f"t.csv.{end}": arrow(codec)
        for end, codec in {"zst": "zstd", "lz4": "lz4", "br": "brotli"}.items()
    },
    "t.JSONL.GZ": gzip.compress(lines(*map(json.dumps, RECORDS)).encode()),
    "misnamed gzip.csv": gzip.compress(CSV.encode()),
    "misnamed workbook.csv": workbook(BOATS),
    "misnamed text.xls": CSV.replace(",", "\t"),
    "t.tar.gz": taped(),
    "from a Mac.zip": zipped(
        {"d/": "", "d/t.xlsx": workbook(BOATS), "__MACOSX/._t.xlsx": "x", "README.txt": "Hi"}
    ),
    "parts.zip": zipped(
        {"part-10.csv": lines(HEADER, *LINES[7:]), "part-9.csv": lines(HEADER, *LINES[:7])}
    ),
}


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_gives_the_clean_numbers_and_groups(tmp_path, name):
    result = ksil.cluster(write(tmp_path, name, KINDS[name]), 3)
    assert_allclose(result.rows.X, NUMBERS[["draught", "length"]])
    assert adjusted_rand_score(GROUPS, result.labels[result.labels >= 0]) == 1


@pytest.mark.parametrize("name", SHARED_FILES or ["any"])
def test_the_shared_files(command, shared, name):
    words = ("cluster", shared / "files" / name, "-k", 3, "-o", "out.parquet")
    status, _, err = command(*words)
    if "thousands" in name:
        assert status == 1 and "ambiguous" in err
        status, _, err = command(*words, "--decimal", err.split("--decimal '")[1][0])
    assert status == 0, err
    clusters = pd.read_parquet("out.parquet")["cluster"].dropna()
    assert adjusted_rand_score(np.arange(15) % 3, clusters) == 1


def test_a_folder_of_parts_with_partitions(command):
    BOATS.assign(pier=["North", "South"] * 9).to_parquet(
        "boats.parquet", partition_cols=["pier"], index=False
    )
    Path("boats.parquet/_SUCCESS").touch()
    assert "categories: pier" in command("cluster", "boats.parquet", "-k", 3)[1]
    assert (
        pd.read_parquet("boats_clustered.parquet")["boat"].sort_values().tolist()
        == BOATS["boat"].tolist()
    )
    part = next(Path("boats.parquet").rglob("*.parquet"))
    assert "never overwritten" in command("cluster", "boats.parquet", "-o", part)[2]


def test_nested_records_are_written_nested(tmp_path):
    ksil.cluster(write(tmp_path, "t.jsonl", KINDS["nested.jsonl"]), 3, output=tmp_path / "o.jsonl")
    written = map(json.loads, (tmp_path / "o.jsonl").read_text().splitlines())
    assert [{key: row[key] for key in ("boat", "size")} for row in written] == NESTED


@pytest.mark.parametrize(
    "name",
    [
        "phone_calls",
        "Number of staff",
        "paid",
        "floor number",
        "key",
        "num_rooms",
        "has_phone",
        "misfit",
    ],
)
def test_a_measure_is_not_taken_for_an_id(name):
    values = 3 + GROUPS * 4 if name in ("floor number", "key") else RNG.permutation(5000)[:18]
    values = GROUPS % 2 if name == "has_phone" else values
    assert name in ksil.cluster(BOATS.assign(**{name: values}), 3).rows.columns.kinds


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize("top", [3, 40, 10**6])
def test_plain_rows_are_not_taken_for_headers_or_totals(tmp_path, columns, top):
    for seed in range(30):
        values = np.random.default_rng(seed).integers(top, size=(40, columns))
        np.savetxt(tmp_path / "t.csv", values, "%d", ";")
        table = read_table(tmp_path / "t.csv", ReadOptions())
        assert table.is_data.sum() == 40, table.notes


def test_a_company_called_total_is_data(tmp_path):
    path = write(tmp_path, "t.csv", CSV.replace("Boat A", "Total").replace("Boat H", "Total"))
    assert (ksil.cluster(path, 3).labels >= 0).all()


def test_the_total_of_a_long_table_is_found(tmp_path):
    long = pd.concat([BOATS] * 400)
    path = write(tmp_path, "t.csv", long.to_csv(index=False) + f"Kokku,{long['length'].sum():.2f},")
    assert read_table(path, ReadOptions()).passed_over == [7202]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_point_that_may_mark_thousands_is_not_guessed(tmp_path, separator):
    rows = ["shop,sales", "a,120", "b,1.040", "c,987", "d,2.315"]
    path = write(tmp_path, "t.csv", lines(*rows).replace(",", separator))
    with pytest.raises(ksil.DataError, match="Row 3.*means 1040, set --decimal ','"):
        ksil.cluster(path, 2)
    assert ksil.cluster(path, 2, decimal=",").rows.X[1] == 1040
    assert ksil.cluster(write(tmp_path, "u.csv", "x\n1.041\n2\n2.315\n3\n"), 2).rows.X[0] == 1.041


@pytest.mark.parametrize(
    "content, message",
    [
        (zipped({"a.csv": CSV, "b.csv": "x,y\n1,2\n"}), "a.csv and b.csv have different columns"),
        (zipped({"a.png": "", "b.png": ""}), "unpack it into a folder"),
        (gzip.compress(CSV.encode())[:-30], "cannot be read as .gz"),
    ],
)
def test_an_archive_without_one_table_is_named(tmp_path, content, message):
    with pytest.raises(ksil.DataError, match=message):
        ksil.cluster(write(tmp_path, "t.zip", content), 3)


def test_one_column_under_rs_row_names(tmp_path):
    text = lines('"length"', *(f'"{i * i + 1}" {value}' for i, value in enumerate(BOATS["length"])))
    assert list(ksil.cluster(write(tmp_path, "t.txt", text), 3).rows.columns.kinds) == ["length"]


@pytest.mark.parametrize("yes, no", [("Y", "N"), ("Ja", "Nein"), ("x", ""), ("on", "off")])
def test_a_flag_in_any_words_tells_groups_apart(tmp_path, yes, no):
    rows = (
        f"{yes if g == 0 else no},{5 + 4 * (g == 2) + i / 99:.2f}" for i, g in enumerate(GROUPS)
    )
    labels = ksil.cluster(write(tmp_path, "t.csv", lines("sails,length", *rows)), 3).labels
    assert adjusted_rand_score(GROUPS, labels) == 1


@pytest.mark.parametrize("last, other", [("Alien: Covenant", "Up"), ("average", "average")])
def test_a_last_row_of_data_is_not_taken_for_a_footnote_or_a_mean(tmp_path, last, other):
    path = write(tmp_path, "t.csv", CSV.replace("Boat R", last).replace("Boat C", other))
    assert read_table(path, ReadOptions()).passed_over == []


def test_a_header_that_starts_with_a_hash_stays(tmp_path):
    path = write(tmp_path, "t.tsv", "# from the shop\n#sku\ttext\nA1\tred wine\nB2\told car\n")
    assert read_table(path, ReadOptions()).header == ["#sku", "text"]
