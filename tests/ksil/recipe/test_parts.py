"""Data that is too large to hold: a sample is clustered, and every part is labelled."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

import ksil
from ksil.auto.sampling import sample_rows

dd = pytest.importorskip("dask.dataframe")
READERS = {
    ".csv": pd.read_csv,
    ".tsv": lambda path: pd.read_csv(path, sep="\t"),
    ".parquet": pd.read_parquet,
    ".jsonl": lambda path: pd.read_json(path, lines=True),
}


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr("ksil.recipe.data.FITTED_ROWS", 300)
    monkeypatch.setattr("ksil.command.actions._MOST_HELD_CELLS", 1000)
    monkeypatch.setattr("ksil.tables.parquet._BATCH_CELLS", 1000)


@pytest.fixture
def orders():
    """Sorted by group, so that no one part shows them all."""
    X, groups = make_blobs(1500, 2, centers=[[0, 0], [9, 0], [0, 9]], shuffle=False, random_state=0)
    frame = pd.DataFrame(X.round(3), columns=["net\nprice", "weight"])
    return frame.assign(region=np.array(["north", "south", "west"])[groups]), groups


def test_a_dask_frame_gets_lazy_labels_and_a_lazy_table(orders):
    frame, groups = orders
    result = ksil.cluster(dd.from_pandas(frame, npartitions=7), 3)
    labels = result.labels.compute()
    assert adjusted_rand_score(groups, labels) == 1
    assert result.profile["size"].tolist() == [500, 500, 500]
    assert "a sample of 1,500" in repr(result)
    assert_array_equal(result.table.compute()["cluster"], labels)
    assert_array_equal(result.predict(frame), labels)
    assert_array_equal(result.model.predict(dd.from_pandas(frame, npartitions=2)).compute(), labels)


def test_a_dask_frame_that_is_all_sampled_gets_the_clusters_of_pandas(orders):
    frame = orders[0][::6]
    labels = ksil.cluster(dd.from_pandas(frame, npartitions=3)).labels
    assert_array_equal(labels.compute(), ksil.cluster(frame).labels)


@pytest.mark.parametrize("suffix", READERS)
def test_every_row_is_written_in_order_with_its_index(orders, tmp_path, suffix):
    frame = orders[0].rename_axis("order")
    parts = dd.from_pandas(frame, npartitions=10)
    parts = parts.query("order < 150 or order >= 300")  # That leaves one part empty.
    result = ksil.cluster(parts, 3, output=tmp_path / "out" / f"rows{suffix}")
    (path,) = (tmp_path / "out").iterdir()
    written, kept = READERS[suffix](path), frame.drop(range(150, 300))
    pd.testing.assert_frame_equal(written.iloc[:, :4], kept.reset_index(), check_dtype=False)
    assert_array_equal(written["cluster"], result.predict(kept))


def test_the_command_takes_a_folder_part_by_part(orders, command, tmp_path):
    frame, groups = orders
    frame.to_parquet(tmp_path / "orders", partition_cols=["region"])
    words = ("-k", 3, "-o", "out.parquet", "--save", "m", "--report", "page.html")
    status, out, err = command("cluster", tmp_path / "orders", *words)
    assert status == 0, err
    assert "a sample of 1,500" in out and "all 1,500 rows the sizes are 500, 500, 500" in err
    written = pd.read_parquet("out.parquet")
    assert written["region"].tolist() == frame["region"].tolist()
    assert adjusted_rand_score(groups, written["cluster"]) == 1
    assert command("predict", "m", tmp_path / "orders", "-o", "again.csv")[0] == 0
    assert_array_equal(pd.read_csv("again.csv")["cluster"], written["cluster"])


def test_a_fault_in_a_late_part_is_named_and_leaves_no_file(orders, tmp_path):
    frame = orders[0]
    result = ksil.cluster(frame, 3)
    unsampled = np.setdiff1d(np.arange(1500), sample_rows(1500, 300))
    frame.loc[unsampled[-1], "weight"] = np.inf
    with pytest.raises(ksil.DataError, match=r"rows 1,001 to 1,500.*column 'weight'"):
        result.apply(dd.from_pandas(frame, npartitions=3), output=tmp_path / "out" / "rows.csv")
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    "options, cause", [({"skip_rows": 3}, "Filter it first"), ({"output": "x.xlsx"}, ".parquet")]
)
def test_what_parts_cannot_do_is_refused(orders, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ksil.DataError, match=cause):
        ksil.cluster(dd.from_pandas(orders[0], npartitions=2), 3, **options)
