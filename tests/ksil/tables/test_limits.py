"""Small files that expand to gigabytes are refused, in a process that cannot hold a gigabyte."""

import bz2
import gzip
import json
import lzma
import struct
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from PIL import Image

import ksil
from ksil.tables import workbook
from tests.conftest import ROOT

CAPPED = """
import re, resource, sys
import python_calamine, ksil, ksil.recipe.result
held = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (held + 10**9, -1))
for path in sys.argv[1:]:
    try:
        ksil.load(path) if path.endswith(".ksil") else ksil.cluster(path, 2)
    except ksil.DataError as error:
        print(error)
"""
ROWS = b"0,0\n" * 2**22  # 16 MB. Streams that are joined make one file.


def sheet(path, fill):
    with xlsxwriter.Workbook(path) as book:
        fill(page := book.add_worksheet())
        page.write_row(0, 0, ["a", "b"])


def archive(path, name, chunks, **others):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for other, content in others.items():
            file.writestr(other, content)
        with file.open(name, "w", force_zip64=True) as member:
            for chunk in chunks:
                member.write(chunk)


def parts(path, table, count, **settings):
    with pq.ParquetWriter(
        path, table.schema, compression="zstd", store_schema=False, **settings
    ) as file:
        for _ in range(count):
            file.write_table(table)


def repeated(text, count):
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), [text])


def picture(path):
    path.mkdir()
    Image.new("1", (9000, 9000)).save(path / "blank.png")


ODS = (
    '<d xmlns:t="t"><t:table><t:table-row t:number-rows-repeated="900000">'
    '<t:table-cell t:number-columns-repeated="100"><p>1</p></t:table-cell>'
    "</t:table-row></t:table></d>"
)
BOMBS = {
    "far.xlsx": lambda p: sheet(p, lambda page: page.write(1_000_000, 70, 1)),
    "texts.xlsx": lambda p: sheet(p, lambda page: page.write_column(1, 0, ["x" * 32_000] * 50_000)),
    "packed.xlsx": lambda p: archive(
        p, "xl/sharedStrings.xml", [b" " * 2**24] * 40, **{"[Content_Types].xml": ""}
    ),
    "repeats.ods": lambda p: archive(p, "content.xml", [ODS.encode()]),
    "runs.parquet": lambda p: parts(p, pa.table({"a": np.zeros(10**7, np.int8)}), 5),
    "lists.parquet": lambda p: parts(p, pa.table({"a": [np.zeros(10**7, np.int8)]}), 3),
    "texts.parquet": lambda p: parts(p, pa.table({"a": repeated("x" * 10**6, 20_000)}), 1),
    "nested.parquet": lambda p: parts(
        p, pa.table({"a": pa.ListArray.from_arrays([0, 20_000], repeated("x" * 10**6, 20_000))}), 1
    ),
    "deltas.parquet": lambda p: parts(
        p,
        pa.table({"a": ["x" * 10**5] * 500}),
        30,
        use_dictionary=False,
        column_encoding="DELTA_BYTE_ARRAY",
    ),
    "t.csv.gz": lambda p: p.write_bytes(gzip.compress(ROWS) * 100),
    "t.csv.bz2": lambda p: p.write_bytes(bz2.compress(b"0" * 2**24) * 100),
    "t.csv.xz": lambda p: p.write_bytes(lzma.compress(ROWS, preset=1) * 100),
    "t.csv.zst": lambda p: p.write_bytes(pa.compress(ROWS, "zstd", asbytes=True) * 100),
    "t.zip": lambda p: archive(p, "t.csv", [b"0" * 2**24] * 40),
    "ragged.csv": lambda p: p.write_text("a,b\n" + "1,2\n" * 40_000 + "," * 40_000 + "1"),
    "keys.jsonl": lambda p: p.write_text(
        "\n".join(json.dumps({f"k{i}": 1}) for i in range(30_000))
    ),
    "lists.jsonl": lambda p: p.write_text(
        json.dumps({"v": [0, 1] * 20_000}) + '\n{"v": null}' * 40_000
    ),
    "sparse.arff": lambda p: p.write_text(
        "@relation r\n"
        + "".join(f"@attribute a{i} real\n" for i in range(20_000))
        + "@data\n"
        + "{0 1}\n" * 20_000
    ),
    "model.ksil": lambda p: archive(p, "centers.npy", [bytes(2**24)] * 40, **{"model.json": "{}"}),
    "pictures": picture,
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this cap on memory")
def test_what_would_expand_is_refused_under_a_memory_cap(tmp_path):
    for name, make in BOMBS.items():
        make(tmp_path / name)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *(tmp_path / name for name in BOMBS)],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    messages = dict(zip(BOMBS, done.stdout.splitlines(), strict=True))
    assert {name: text for name, text in messages.items() if "over the limit" not in text} == {}


def test_a_far_cell_that_is_only_coloured_is_no_obstacle(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        page = book.add_worksheet()
        page.write_column(0, 0, ["x", 1.5, 2, 8, 9.5])
        page.write_blank(1_000_000, 16_000, None, book.add_format({"bg_color": "red"}))
        book.add_worksheet("Notes").write(1_000_000, 70, "stray")
    assert len(ksil.cluster(tmp_path / "t.xlsx", 2, sheet="Sheet1").labels) == 4


def test_extents_of_cells_without_addresses_and_of_binary_sheets():
    sheet = b'<row r="900"><c><v>1</v></c><c t="s"><v>0</v></c></row>'
    assert workbook.xml_sheet_extent(sheet, [7]) == (900, 2, 7)
    records = b"\0\4" + struct.pack("<I", 99_999) + b"\5\4" + struct.pack("<I", 299)
    assert workbook.binary_sheet_extent(records)[:2] == (100_000, 300)


def test_long_distinct_texts_in_parquet_are_read(tmp_path):
    texts = [f"{i} " + "word " * 200 for i in range(3000)]
    pd.DataFrame({"x": np.arange(3000) % 7, "note": texts}).to_parquet(tmp_path / "t.parquet")
    assert ksil.cluster(tmp_path / "t.parquet", 2, use="x").table["note"].tolist() == texts
