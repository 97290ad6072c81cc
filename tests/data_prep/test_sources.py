"""The download paths, against loopback servers that speak each host's format."""

import gzip
import hashlib
import io
import tarfile
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from PIL import Image

from data_prep.dataset import DatasetSpec
from data_prep.prepare import prepare_dataset
from data_prep.raw_tables import load_raw_table
from data_prep.suites import entry_of
from ksil.errors import Unavailable
from ksil.support.cache import cache_folder, digest
from tests.conftest import ROOT

PICTURES = np.random.default_rng(0).integers(0, 255, (3, 96, 96, 3), dtype=np.uint8)


def configured(name, **changes):
    source = yaml.safe_load((ROOT / f"conf/dataset/{name}.yaml").read_text("utf-8"))["source"]
    return DatasetSpec(name, source | changes, [])


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in ({"Readme.txt": "About the data"} | members).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members, folder="folder"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(f"{folder}/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def served(host, path, content):
    host.files[path] = content
    return {"url": host.url + path, "checksum": "sha256:" + hashlib.sha256(content).hexdigest()}


def serve_uci(host):
    content = zipped({"ionosphere.data": "0.5," * 34 + "g\n" + "0.25," * 34 + "b\n"})
    return configured("ionosphere", **served(host, "/data.zip", content)), ["g", "b"]


def serve_stl10(host):
    stored = PICTURES.transpose(0, 3, 2, 1)
    members = {
        "test_X.bin": stored[2:].tobytes(),
        "test_y.bin": bytes([10]),
        "unlabeled_X.bin": b"0",
        "train_X.bin": stored[:2].tobytes(),
        "train_y.bin": bytes([1, 5]),
    }
    return configured("stl10", **served(host, "/stl10.tar.gz", tarred(members))), [1, 5, 10]


def serve_cifar10(host):
    records = [
        bytes([label]) + picture[:32, :32].transpose(2, 0, 1).tobytes()
        for label, picture in zip([3, 0, 9], PICTURES, strict=True)
    ]
    members = {"data_batch_1.bin": records[0], "test_batch.bin": b"".join(records)}
    return configured("cifar10", **served(host, "/cifar.tar.gz", tarred(members))), [3, 0, 9]


def serve_jeon(host):
    members = {}
    for part, array in {"data": np.eye(2, dtype=int), "label": np.array(["ox", "ant"])}.items():
        np.save(buffer := io.BytesIO(), array)
        members[f"zoo/{part}.npy"] = buffer.getvalue()
    changes = served(host, "/npy/zoo_npy.zip", zipped(members)) | {"url": host.url}
    return DatasetSpec("jeon/zoo", entry_of("jeon/zoo")["source"] | changes, []), ["ox", "ant"]


def serve_gagolewski(host):
    host.files["/sipu/a3.data.gz"] = gzip.compress(b"1 2\n3 4\n")
    host.files["/sipu/a3.labels0.gz"] = gzip.compress(b"2\n1\n")
    return DatasetSpec("sipu/a3", entry_of("sipu/a3")["source"] | {"url": host.url}, []), [2, 1]


SERVE = [serve_uci, serve_stl10, serve_cifar10, serve_jeon, serve_gagolewski]


def assert_same_data(table, copy):
    assert_allclose(
        table.drop(columns="label").to_numpy(float), copy.drop(columns="label"), rtol=1e-12
    )
    assert_array_equal(pd.factorize(table["label"])[0], pd.factorize(copy["label"])[0])


@pytest.mark.parametrize("name", ["htru2", "mice_protein"])
def test_uci_files_give_the_known_data(shared, host, name):
    spec = configured(name, url=f"{host.url}/data.zip", checksum=None)
    member = spec.source["member"]
    host.files["/data.zip"] = zipped({member: (shared / "datasets/upstream" / member).read_bytes()})
    assert_same_data(load_raw_table(spec)[0], pd.read_parquet(shared / f"datasets/{name}.parquet"))


@pytest.mark.parametrize("serve", SERVE)
def test_slow_and_cut_off_replies_are_asked_for_again(host, monkeypatch, serve):
    monkeypatch.setattr("ksil.support.network.SILENCE_SECONDS", 0.2)
    spec, labels = serve(host)
    host.faults = {path: ["cut off"] for path in host.files}
    host.faults[next(iter(host.files))].insert(0, "slow")
    assert list(load_raw_table(spec)[0]["label"]) == labels
    assert not any(host.faults.values())


@pytest.mark.parametrize("fault", ["slow", "cut off", "corrupt", 404, 503])
@pytest.mark.parametrize("serve", SERVE)
def test_a_lasting_fault_is_reported_and_not_cached(host, monkeypatch, serve, fault):
    spec, labels = serve(host)
    paths = list(host.files)
    host.faults = {path: [fault] * 20 for path in (paths if fault == "slow" else paths[-1:])}
    why = {"slow": "sent nothing", "cut off": "broke off", "corrupt": "checksum|gzip"}
    message = f"download from {spec.source['kind']} failed .*({why.get(fault, fault)})"
    with monkeypatch.context() as patch:
        if fault == "slow":
            patch.setattr("ksil.support.network.SILENCE_SECONDS", 0.005)
        with pytest.raises(Unavailable, match=f"{message}.*KSIL_DATA_DIR"):
            load_raw_table(spec)

    host.faults = {}
    table = load_raw_table(spec)[0]
    assert list(table["label"]) == labels
    host.files.clear()
    assert_frame_equal(load_raw_table(spec)[0], table)


def test_a_table_cached_before_its_checksum_was_known_is_found(dead_url):
    spec = configured("htru2", url=dead_url)
    assert spec.source["checksum"].startswith("sha256:")
    table, folder = pd.DataFrame({"x": [1.5], "label": [0]}), cache_folder("downloads")
    folder.mkdir(parents=True)
    table.to_parquet(folder / f"{digest(spec.source | {'checksum': None})}.parquet")
    assert_frame_equal(load_raw_table(spec)[0], table)


@pytest.mark.parametrize("serve, side", [(serve_stl10, 96), (serve_cifar10, 32)])
def test_pictures_come_out_upright(host, serve, side):
    table, _ = load_raw_table(serve(host)[0])
    pictures = [np.asarray(Image.open(io.BytesIO(png))) for png in table["image"]]
    assert_array_equal(pictures, PICTURES[:, :side, :side])


def test_stl10_goes_from_its_archive_to_a_matrix(host, tiny_clip, tmp_path, monkeypatch):
    from torchvision.datasets import STL10

    rng = np.random.default_rng(0)
    members = {"class_names.txt": b"airplane\n", "fold_indices.txt": b"0\n"}
    for part, count in {"test": 70, "unlabeled": 1, "train": 40}.items():
        blocks = rng.integers(0, 256, (count, 3, 8, 8), np.uint8)
        members[f"{part}_X.bin"] = blocks.repeat(12, axis=2).repeat(12, axis=3).tobytes()
        if part != "unlabeled":
            members[f"{part}_y.bin"] = bytes(1 + i % 10 for i in range(count))
    archive = tarred(members, STL10.base_folder)
    (tmp_path / STL10.base_folder).mkdir()
    for name, content in members.items():
        (tmp_path / STL10.base_folder / name).write_bytes(content)
    monkeypatch.setattr(STL10, "_check_integrity", lambda self: True)
    pictures, labels = zip(*STL10(tmp_path, "train"), *STL10(tmp_path, "test"), strict=True)

    entry = yaml.safe_load((ROOT / "conf/dataset/stl10.yaml").read_text("utf-8"))
    assert entry["source"]["url"].partition("://")[2] == STL10.url.partition("://")[2]
    assert entry["source"]["checksum"] == f"md5:{STL10.tgz_md5}"
    source = entry["source"] | served(host, f"/{STL10.filename}", archive)
    spec = DatasetSpec("stl10", source, [], entry["encoder"])
    assert_allclose(prepare_dataset(spec).X, tiny_clip(pictures, quick_gelu=True), atol=1e-4)
    for steps in (entry["steps"], entry["protocols"]["published"]["steps"]):
        dataset = prepare_dataset(replace(spec, steps=steps))
        assert dataset.X.shape == (110, 100)
        assert_allclose(np.linalg.norm(dataset.X, axis=1), 1, atol=1e-5)
        assert_array_equal(dataset.y, labels)
    assert len(host.requests) == 1


@pytest.mark.parametrize("split, cause", [("train", "lacks data_batch_2"), ("all", "train, test")])
def test_a_missing_cifar_split_is_named(host, split, cause):
    source = serve_cifar10(host)[0].source | {"splits": [split]}
    with pytest.raises(Unavailable, match=cause):
        load_raw_table(DatasetSpec("cifar10", source, []))


def test_a_zip_of_class_folders_is_a_local_copy_of_pictures(tmp_path, monkeypatch, dead_url):
    monkeypatch.setenv("KSIL_DATA_DIR", str(tmp_path))
    spec = DatasetSpec("pets", {"kind": "cifar10", "url": dead_url}, [], {"kind": "image"})
    members = {"dog/1.PNG": b"d", "cat/2.jpg": b"c", "__MACOSX/cat/._2.jpg": b"?"}
    (tmp_path / "pets-sample.zip").write_bytes(zipped(members))
    table, origin = load_raw_table(spec)
    assert table.to_numpy().tolist() == [[b"c", "cat"], [b"d", "dog"]]
    assert origin == "local copy pets-sample.zip"
    (tmp_path / "pets.zip").write_bytes(zipped({"1.png": b"d"}))
    with pytest.raises(Unavailable, match="pets.zip cannot be read .*for each class"):
        load_raw_table(spec)


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.csv", "400,410,ok,kind\n1.5,7,True,x\n2.5,NA,False,y\n3.5,5,True,y\n"),
        ("a.csv", "Fruit\n\nsize;mass;ok;kind\n1,5;7;TRUE;x\n2,5;;FALSE;y\n3,5;5;TRUE;y\n"),
        ("a.csv.gz", "size,mass,ok,kind\n1.5,7,1,x\n2.5,,0,y\n3.5,5,1,y\n"),
    ],
)
def test_a_users_file_is_read_as_the_command_reads_it(tmp_path, name, content):
    (tmp_path / name).write_bytes((gzip.compress if "gz" in name else bytes)(content.encode()))
    source = {"kind": "file", "path": str(tmp_path / name), "label": "kind"}
    table = load_raw_table(DatasetSpec("mine", source, []))[0]
    assert list(table.pop("label")) == ["x", "y", "y"]
    assert_array_equal(table, [[1.5, 7, 1], [2.5, np.nan, 0], [3.5, 5, 1]])
