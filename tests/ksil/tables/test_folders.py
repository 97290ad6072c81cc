"""Folders as Hive, Delta and cameras leave them."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

import ksil
from ksil import DataError
from ksil.tables.options import ReadOptions
from ksil.tables.readers import large_parquet, read_table


def read(path):
    return read_table(path, ReadOptions())


def part(path, *values):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"x": values}), path)


def test_hives_parts_have_no_extension(tmp_path):
    part(tmp_path / "day=1/000000_0", 1, 2)
    part(tmp_path / "day=2/20240101_0001_abcde", 3)
    part(tmp_path / "_common_metadata", 9)
    (tmp_path / "day=2/000001_0").touch()
    assert read(tmp_path).cells.to_numpy().tolist() == [[1, "1"], [2, "1"], [3, "2"]]
    assert large_parquet(tmp_path, 0).n_rows == 3


def test_hives_text_parts(tmp_path):
    for town, text in {"Bern": "a, b\x011.5\nc\x01\\N\nd\x012\n", "Graz": "e\x013\n"}.items():
        (tmp_path / f"town={town}").mkdir()
        (tmp_path / f"town={town}/000000_0").write_text(text)
    table = read(tmp_path)
    assert table.names == ["column_1", "column_2", "town"]
    assert table.cells.iloc[[0, 3]].to_numpy().tolist() == [
        ["a, b", "1.5", "Bern"],
        ["e", "3", "Graz"],
    ]


def commit(folder, version, *actions):
    (folder / "_delta_log").mkdir(exist_ok=True)
    (folder / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


@pytest.fixture
def delta(tmp_path):
    folder = tmp_path / "table"
    for name, value in {"old": 1, "kept a": 2, "new": 3, "uncommitted": 4}.items():
        part(folder / f"{name}.parquet", value)
    commit(folder, 0, {"add": {"path": "old.parquet"}}, {"add": {"path": "kept%20a.parquet"}})
    commit(folder, 1, {"remove": {"path": "old.parquet"}}, {"add": {"path": "new.parquet"}})
    return folder


def test_a_delta_table_has_the_rows_that_its_log_names(delta):
    assert read(delta).column(0).tolist() == [2, 3]
    assert large_parquet(delta, 0).n_rows == 2
    archive = shutil.make_archive(delta, "zip", delta.parent, "table")
    assert read(delta.parent / archive).column(0).tolist() == [2, 3]


def test_a_checkpoint_stands_for_the_commits_before_it(delta):
    (delta / f"_delta_log/{0:020}.json").unlink()
    with pytest.raises(DataError, match="lacks version 0"):
        read(delta)
    added = [{"path": "old.parquet"}, {"path": "kept%20a.parquet"}, None]
    pq.write_table(pa.table({"add": added}), delta / f"_delta_log/{0:020}.checkpoint.parquet")
    assert read(delta).column(0).tolist() == [2, 3]


@pytest.mark.parametrize(
    "action, message",
    [
        ({"add": {"path": "old.parquet", "deletionVector": {"cardinality": 1}}}, "deletion vec"),
        ({"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}, "column mapping"),
        ({"protocol": {"readerFeatures": ["v2Checkpoint"]}}, "uses v2Checkpoint"),
        ({"add": {"path": "lost.parquet"}}, "not in its folder, lost.parquet"),
        ({"add": {"path": "old.parquet", "partitionValues": {"day": "1"}}}, "partitions"),
        ({"add": {"size": 1}}, "damaged"),
    ],
)
def test_a_log_that_cannot_be_honoured_is_refused(delta, action, message):
    commit(delta, 2, action)
    with pytest.raises(DataError, match=message):
        read(delta)


@pytest.mark.parametrize(
    "kind, log", [("Hudi", ".hoodie/x"), ("Iceberg", "metadata/v1.metadata.json")]
)
def test_other_logs_are_refused(tmp_path, kind, log):
    part(tmp_path / "data/a.parquet", 1), part(tmp_path / log, 1)
    with pytest.raises(DataError, match=kind):
        read(tmp_path)


def test_whatever_pillow_opens_is_a_picture_and_the_rest_is_named(tmp_path):
    for name in ("a.heic", "b.HEIC", "c.svg"):
        (tmp_path / name).write_text("No picture for Pillow")
    with pytest.raises(DataError, match="2 .heic, 1 .svg"):
        read(tmp_path)
    known = Image.registered_extensions()
    names = [f"p{end}" for end in (".avif", ".ico", ".jfif", ".ppm", ".tga") if end in known]
    for name in names:
        Image.new("RGB", (16, 16)).save(tmp_path / name)
    Image.new("RGB", (16, 16)).save(tmp_path / "scan", "PNG")
    table = read(tmp_path)
    assert table.column(0).tolist() == [*names, "scan"]
    assert table.notes[0].endswith("left out: 2 .heic, 1 .svg.")


def test_a_struct_is_flattened_in_memory_as_it_is_from_parquet(tmp_path):
    pl = pytest.importorskip("polars")
    sizes = [{"h": h, "more": {"w": 2.5 * h}} for h in (1.5, 9.5, 1.25, 9.25, 1.75, 9.0)]
    frame = pl.DataFrame({"size": sizes, "kind": pl.Series(list("aabbab"), dtype=pl.Categorical)})
    frame.write_parquet(tmp_path / "t.parquet")
    held, stored = (ksil.cluster(data, 2) for data in (frame, tmp_path / "t.parquet"))
    assert set(held.rows.columns.kinds) == {"size.h", "size.more.w", "kind"}
    pd.testing.assert_frame_equal(held.profile, stored.profile)
    assert held.table.select("size", "kind").equals(frame)
