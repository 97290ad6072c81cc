import gzip
import io
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from data_prep import load_raw_table, suites
from data_prep.dataset import DatasetSpec
from data_prep.prepare import prepare_dataset
from ksil.errors import DataError, Unavailable

FILES = {
    "data": "0 0\n1 0\n8 2\n9 2\n5 1\n4 1\n",
    "labels0": "1\n1\n2\n2\n0\n0\n",
    "labels1": "1\n1\n2\n2\n3\n3\n",
    "labels2": "1\n1\n2\n2\n2\n1\n",
}


def spec_of(pattern, **changes):
    ((name, entry),) = suites.members(pattern).items()
    return DatasetSpec(name, entry["source"] | changes, entry["steps"])


def write_matrix(stem, **changes):
    stem.parent.mkdir(parents=True, exist_ok=True)
    for part, text in (FILES | changes).items():
        stem.with_name(f"{stem.name}.{part}.gz").write_bytes(gzip.compress(text.encode()))


def test_patterns_name_the_catalogues_members():
    everything = list(suites.catalogue())
    jeon, gagolewski = suites.members("jeon/*"), suites.members("gagolewski/*")
    assert len(jeon) == 96 and [*jeon, *gagolewski] == everything
    sipu = [name for name in everything if name.startswith("sipu/")]
    for pattern in ("sipu", "sipu/*", "gagolewski/sipu", "gagolewski/sipu/*"):
        assert list(suites.members(pattern)) == sipu
    assert list(suites.members("sipu/a?")) == ["sipu/a1", "sipu/a2", "sipu/a3"]
    assert suites.members("sipu/none") == suites.members("gagolewski/jeon/zoo") == {}


def test_every_local_member_has_the_catalogues_sizes(shared, monkeypatch, dead_url):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    monkeypatch.setattr("data_prep.prepare.cached_arrays", lambda kind, key, compute: compute())
    found, listed = {}, {}
    for name, row in suites.catalogue().items():
        try:
            data = prepare_dataset(replace(spec_of(name, url=dead_url), steps=[]))
        except Unavailable as reason:
            assert "cannot be reached" in reason.cause
            continue
        assert data.origin.startswith("local copy")
        found[name] = [*data.X.shape, data.n_classes, 1 + len(data.others)]
        listed[name] = [int(row[key]) for key in ("rows", "columns", "classes", "labelings")]
    assert found == listed and len(found) >= 70


def test_noise_is_no_class_and_labelings_are_no_features(tmp_path):
    write_matrix(tmp_path / "shapes/dots")
    spec = spec_of(str(tmp_path / "shapes"))
    data = prepare_dataset(spec)
    assert (spec.name, data.X.shape) == ("shapes/dots", (6, 2))
    assert np.ptp(data.X[:, 0]) / np.ptp(data.X[:, 1]) == pytest.approx(9 / 2)
    assert data.y.tolist() == [0, 0, 1, 1, -1, -1]
    assert data.class_counts == [2, 3]
    assert [len(data.labelings(k)) for k in (2, 3, 4)] == [2, 1, 0]


@pytest.mark.parametrize("place", ["", "gagolewski", "clustering-data-v1"])
def test_a_local_copy_lies_as_upstream_and_its_edits_are_seen(
    tmp_path, monkeypatch, dead_url, place
):
    monkeypatch.setenv("KSIL_DATA_DIR", str(tmp_path))
    spec, stem = spec_of("sipu/worms_64", url=dead_url), tmp_path / place / "sipu/worms_64"
    with pytest.raises(Unavailable, match="put sipu/worms_64.data.gz in the folder"):
        prepare_dataset(spec)
    write_matrix(stem)
    assert len(prepare_dataset(spec).others) == 2
    write_matrix(stem, labels1="1\n2\n")
    with pytest.raises(Unavailable, match="labels1 has 2 labels for 6 rows"):
        prepare_dataset(spec)


def test_uncounted_labelings_end_where_the_host_has_none(host):
    for part, text in FILES.items():
        host.files[f"/sipu/worms_64.{part}.gz"] = gzip.compress(text.encode())
    spec = spec_of("sipu/worms_64", url=host.url)
    host.faults["/sipu/worms_64.labels2.gz"] = [503] * 4
    with pytest.raises(Unavailable, match="503"):
        prepare_dataset(spec)
    assert len(prepare_dataset(spec).others) == 2
    with pytest.raises(Unavailable, match="labels3.gz gave 404"):
        prepare_dataset(spec_of("sipu/worms_64", url=host.url, labelings=4))


def test_max_rows_takes_the_same_rows_of_the_data_and_of_each_labeling(tmp_path):
    def lines(values):
        return "\n".join(map(str, values))

    rows = np.arange(100)
    labels = {f"labels{i}": lines(1 + rows % (2 + i)) for i in range(3)}
    write_matrix(tmp_path / "line", data=lines(rows), **labels)
    spec = replace(spec_of(str(tmp_path / "line.data.gz")), steps=[], max_rows=30)
    data = prepare_dataset(spec)
    taken = data.X[:, 0]
    assert len(taken) == 30 and (np.diff(taken) > 0).all() and taken[-1] > 30
    assert_array_equal([data.y, *data.others], [taken % 2, taken % 3, taken % 4])
    assert data.origin.endswith("30 of 100 rows")
    assert prepare_dataset(spec).content_hash == data.content_hash
    assert len(prepare_dataset(replace(spec, max_rows=100)).X) == 100
    with pytest.raises(DataError, match="max_rows must be a whole number"):
        prepare_dataset(replace(spec, max_rows=-5))


def test_a_users_folder_path_or_pattern_is_a_suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = b"Class,size,note\na,1.5,x\nb,2.5,y\na,0.5,z\nb,3.25,w\n"
    for name in ("a.csv", "a.tsv", "v1.2.csv", "b.csv.gz", ".hidden.csv", "plot.png"):
        for folder in (tmp_path / "one/mine", tmp_path / "two/mine"):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(gzip.compress(table) if "gz" in name else table)
    assert list(suites.members("one/mine")) == ["mine/a.csv", "mine/a.tsv", "mine/b", "mine/v1.2"]
    both = [f"{tmp_path.name}/{folder}/mine/b" for folder in ("one", "two")]
    assert list(suites.members("*/mine/b.*")) == both
    data = prepare_dataset(spec_of("one/mine/b.csv.gz"))
    assert (data.X.shape, data.y.tolist()) == ((4, 1), [0, 1, 0, 1])
    (tmp_path / "last.csv").write_text("size,kind\n1.5,x\n2.5,x\n0.5,y\n3.25,y\n")
    assert prepare_dataset(spec_of("last.csv")).y.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("x,y\n1.5,2.5\n0.5,3.5\n7.5,1.5\n", "none looks like the classes"),
        ("x,label\n1.5,a\n0.5,\n7.5,b\n", r"1 row\(s\) have no class in 'label'"),
        ("x,label\nred,a\nblue,b\n", "No column can be clustered"),
    ],
)
def test_an_unusable_member_is_skipped_with_its_cause(tmp_path, content, cause):
    (tmp_path / "odd.csv").write_text(content)
    with pytest.raises(Unavailable, match=f"odd.csv cannot be used .*{cause}"):
        prepare_dataset(spec_of(str(tmp_path / "odd.csv")))


def test_a_jeon_set_of_pixels_gives_upright_pictures(shared, monkeypatch):
    monkeypatch.setenv("KSIL_DATA_DIR", str(shared / "datasets"))
    table = load_raw_table(spec_of("pictures/fashion_mnist"))[0]
    trousers = table["image"][table["label"] == 1][:20]
    ink = np.mean([np.asarray(Image.open(io.BytesIO(file))) for file in trousers], axis=0) > 60
    assert ink.any(axis=1).sum() == 28 and ink.any(axis=0).sum() < 16  # They are tall and narrow.
