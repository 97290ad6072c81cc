import hashlib
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from data_prep import DatasetSpec, gaussian_clusters, load_raw_table, prepare_dataset, suites
from data_prep.dataset import track_of
from ksil.errors import Unavailable

CSV = b"size,colour,kind,sex\n" + b"1,red,a,f\n1,blue,a,m\n3,red,b,f\n3,,b,m\n" * 3


def spec_of(name, entry):
    return DatasetSpec(name, entry["source"], entry["steps"], entry.get("encoder"))


def test_every_table_and_text_has_the_catalogues_sizes(shared, monkeypatch):
    monkeypatch.setenv("KSIL_DATA_DIR", f"{shared / 'datasets'}{os.pathsep}{shared / 'more'}")
    members = suites.members("tables/*") | suites.members("texts/*")
    assert len(members) == 62
    for name, entry in members.items():
        table, row = load_raw_table(spec_of(name, entry))[0], suites.all_members()[name]
        found = len(table), table.shape[1] - 1, table["label"].nunique()
        assert found == tuple(int(row[key]) for key in ("rows", "columns", "classes")), name
        assert bool(table.select_dtypes("category").shape[1]) == (track_of(entry) == "mixed"), name


def test_a_hosted_table_keeps_its_categories_through_the_cache(host):
    host.files["/a/t.csv"] = CSV
    source = {
        "kind": "hosted_table",
        "url": host.url,
        "member": "a/t.csv",
        "label": ["kind", "sex"],
    }
    source["checksum"] = f"sha256:{hashlib.sha256(CSV).hexdigest()}"
    fetched, cached = (prepare_dataset(DatasetSpec("t", source, ["zscore"])) for _ in range(2))
    assert host.requests == ["/a/t.csv"] and fetched.content_hash == cached.content_hash
    assert cached.n_classes == 4
    assert cached.frame["colour"].tolist()[:3] == ["red", "blue", "red"]
    assert cached.frame["colour"].isna().sum() == 3 and cached.frame["size"].max() == 3


def test_a_line_of_text_ends_only_at_a_line_feed(host):
    host.files["/t"] = "1\tone\u2028two\tthree\n2\tfour\x85five\n".encode()
    source = {"kind": "hosted_texts", "url": host.url, "member": "t"}
    table = load_raw_table(DatasetSpec("t", source, []))[0]
    assert table["text"].tolist() == ["one\u2028two\tthree", "four\x85five"]


@pytest.mark.parametrize("source", [{"kind": "table"}, {"kind": "file", "label": "sex"}])
def test_a_change_of_level_counts_as_one_standard_deviation(tmp_path, source):
    (tmp_path / "t.csv").write_bytes(CSV.replace(b"sex", source.get("label", "class").encode()))
    spec = DatasetSpec("t", source | {"path": str(tmp_path / "t.csv")}, ["zscore"])
    data = prepare_dataset(spec)
    # The second row differs in colour; the third in kind, and by two deviations in size.
    assert pdist(data.X[:3], "sqeuclidean")[:2] == pytest.approx([1, 5])
    assert track_of({"source": source}, data.frame is not None) == "mixed"
    sample = prepare_dataset(replace(spec, max_rows=8))
    assert (len(sample.frame), sample.n_source_rows) == (8, 12)


def test_a_users_generator_is_a_dataset(tmp_path, monkeypatch):
    (tmp_path / "made_up.py").write_text(
        "import pandas as pd\n"
        "def rows(n): return pd.DataFrame({'x': range(n)}, range(5, 5 + n)), pd.Series([0, 1] * 2)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    source = {"kind": "generator", "function": "made_up.rows", "n": 4}
    assert prepare_dataset(DatasetSpec("g", source, [])).y.tolist() == [0, 1, 0, 1]
    for change, cause in [({"n": 3}, "a class for each row"), ({"function": "lost.f"}, "lost")]:
        with pytest.raises(Unavailable, match=cause):
            prepare_dataset(DatasetSpec("g", source | change, []))


def test_overlap_means_the_same_in_any_dimension():
    for n_columns in (2, 200):
        X, y = gaussian_clusters(4000, n_columns, 2, overlap=0.25, imbalance=3)
        groups = pd.DataFrame(X).groupby(y)
        spread = np.sqrt(groups.var().to_numpy().mean())
        assert spread / pdist(groups.mean())[0] == pytest.approx(0.25, rel=0.05)
        assert groups.size().tolist() == [3000, 1000]


def test_texts_and_their_classes_may_be_two_files(host):
    host.files |= {"/a/seq.in": b"play jazz\n\nwake me\n", "/a/label": b"music\nnone\nalarm\n"}
    source = {"kind": "hosted_texts", "url": host.url, "member": "a/seq.in"}
    table = load_raw_table(DatasetSpec("t", source | {"classes": {"member": "a/label"}}, []))[0]
    assert table.to_numpy().tolist() == [["music", "play jazz"], ["none", ""], ["alarm", "wake me"]]
