"""The download paths, against loopback servers that speak each host's format."""

import gzip
import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from data_prep.prepare import Recipe, load_table
from ksil.errors import Unavailable
from tests.conftest import ROOT


def configured(name, **changes):
    source = yaml.safe_load((ROOT / f"conf/dataset/{name}.yaml").read_text("utf-8"))["source"]
    return Recipe(name, source | changes, [])


def zipped(member, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Readme.txt", "About the data")
        archive.writestr(member, content)
    return buffer.getvalue()


def assert_same_data(table, copy):
    assert_allclose(
        table.drop(columns="label").to_numpy(float), copy.drop(columns="label"), rtol=1e-12
    )
    assert_array_equal(pd.factorize(table["label"])[0], pd.factorize(copy["label"])[0])


@pytest.mark.parametrize("name", ["htru2", "mice_protein"])
def test_uci_files_give_the_known_data(shared, host, name):
    recipe = configured(name, url=f"{host.url}/data.zip")
    member = recipe.source["member"]
    host.files["/data.zip"] = zipped(member, (shared / "datasets/upstream" / member).read_bytes())
    assert_same_data(load_table(recipe)[0], pd.read_parquet(shared / f"datasets/{name}.parquet"))


@pytest.mark.parametrize("fault", [404, 503, "cut off", "not a zip", "checksum"])
def test_a_failed_download_is_reported_and_not_cached(host, fault):
    good = zipped("ionosphere.data", "0.5," * 34 + "g\n" + "0.25," * 34 + "b\n")
    checksum = "sha256:" + hashlib.sha256(good).hexdigest() if fault == "checksum" else None
    recipe = configured("ionosphere", url=f"{host.url}/data.zip", checksum=checksum)
    replies = {"cut off": good, "not a zip": b"<html>", "checksum": zipped("ionosphere.data", "1")}
    host.files["/data.zip"] = replies.get(fault, fault)
    host.cut_off = {"/data.zip"} if fault == "cut off" else set()
    with pytest.raises(Unavailable, match="download from uci failed.*ionosphere.parquet"):
        load_table(recipe)

    host.files["/data.zip"], host.cut_off = good, set()
    assert list(load_table(recipe)[0]["label"]) == ["g", "b"]
    host.requests.clear()
    assert load_table(recipe)[0].shape == (2, 35)
    assert not host.requests


def test_a_dead_host_is_named(dead_url):
    with pytest.raises(Unavailable, match=r"127.0.0.1:\d+ cannot be reached.*KSIL_DATA_DIR"):
        load_table(configured("diabetes", server=f"{dead_url}/api/v1/xml"))


@pytest.fixture
def openml_host(host, shared, monkeypatch):
    monkeypatch.setattr("openml._api_calls.time.sleep", lambda seconds: None)
    arff = (shared / "datasets/upstream/diabetes.arff").read_bytes()
    fields = {
        "id": 37,
        "name": "diabetes",
        "version": 1,
        "description": "Pima",
        "format": "ARFF",
        "url": f"{host.url}/diabetes.arff",
        "default_target_attribute": "class",
        "status": "active",
        "md5_checksum": hashlib.md5(arff).hexdigest(),
    }
    body = "".join(f"<oml:{key}>{value}</oml:{key}>" for key, value in fields.items())
    root = "oml:data_set_description"
    description = f'<{root} xmlns:oml="http://openml.org/openml">{body}</{root}>'
    host.files = {"/api/v1/xml/data/37": description.encode(), "/diabetes.arff": arff}
    return host


def test_openml_gives_the_known_data(openml_host, shared):
    table, origin = load_table(configured("diabetes", server=f"{openml_host.url}/api/v1/xml"))
    assert_same_data(table, pd.read_parquet(shared / "datasets/diabetes.parquet"))
    assert origin.startswith("openml id=37")


@pytest.mark.parametrize("fault", ["error", "cut off", "checksum"])
def test_openml_faults_are_reported(openml_host, fault):
    if fault == "cut off":
        openml_host.cut_off.add("/diabetes.arff")
    else:
        openml_host.files["/diabetes.arff"] = 500 if fault == "error" else b"@relation other"
    with pytest.raises(Unavailable, match="download from openml failed"):
        load_table(configured("diabetes", server=f"{openml_host.url}/api/v1/xml"))


def serve_hub_dataset(host, repository, splits):
    commit, entries = "a" * 40, []
    for split, table in splits.items():
        path, content = f"data/{split}-00000-of-00001.parquet", table.to_parquet()
        entries.append({"type": "file", "path": path, "size": len(content), "oid": "b" * 40})
        host.files[f"/datasets/{repository}/resolve/{commit}/{path}"] = content
    info = {
        "id": repository,
        "sha": commit,
        "siblings": [{"rfilename": e["path"]} for e in entries],
    }
    folder = {"type": "directory", "path": "data", "oid": "c" * 40}
    routes = {
        "": info,
        f"/revision/{commit}": info,
        "/revision/main": info,
        f"/tree/{commit}": [folder],
        f"/tree/{commit}/data": entries,
        f"/paths-info/{commit}": [],
    }
    for route, reply in routes.items():
        host.files[f"/api/datasets/{repository}{route}"] = json.dumps(reply).encode()


def load_from_hub(host, name, tmp_path):
    """In a process of its own, since the hub's client reads its address on import."""
    code = (
        "import time; time.sleep = lambda seconds: None\n"
        "from data_prep.prepare import *\n"
        f"try: print(load_table({configured(name)!r})[0].to_json(orient='values'))\n"
        "except Unavailable as error: print(error)"
    )
    settings = {"HF_ENDPOINT": host.url, "HF_HOME": str(tmp_path), "HF_UPDATE_DOWNLOAD_COUNTS": "0"}
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | settings, text=True
    )


@pytest.mark.parametrize("fault", [None, "missing", "cut off"])
def test_hub_splits_are_joined_in_order(host, tmp_path, fault):
    pytest.importorskip("datasets", reason="the text extra is not installed")
    splits = {
        split: pd.DataFrame({"utterance": [split], "label": pd.array([label], "Int64")})
        for split, label in {"test": None, "train": 3, "validation": 0}.items()
    }
    if fault != "missing":
        serve_hub_dataset(host, "DeepPavlov/clinc150", splits)
    if fault == "cut off":
        host.cut_off = {path for path in host.files if path.endswith(".parquet")}
    printed = load_from_hub(host, "clinc150", tmp_path)
    if fault:
        assert printed.startswith("the download from huggingface failed")
    else:
        assert json.loads(printed) == [["train", 3], ["validation", 0], ["test", -1]]


def test_stl10_images_come_out_upright(host):
    from PIL import Image

    images = np.random.default_rng(0).integers(0, 255, (3, 96, 96, 3), dtype=np.uint8)
    stored = images.transpose(0, 3, 2, 1)
    members = {
        "test_X.bin": stored[2:].tobytes(),
        "test_y.bin": bytes([10]),
        "unlabeled_X.bin": b"0",
        "train_X.bin": stored[:2].tobytes(),
        "train_y.bin": bytes([1, 5]),
    }
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(f"stl10_binary/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    host.files["/stl10.tar.gz"] = buffer.getvalue()
    checksum = "md5:" + hashlib.md5(buffer.getvalue()).hexdigest()
    table, _ = load_table(configured("stl10", url=f"{host.url}/stl10.tar.gz", checksum=checksum))
    assert list(table["label"]) == [1, 5, 10]
    assert_array_equal([np.asarray(Image.open(io.BytesIO(png))) for png in table["image"]], images)


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.csv", "400,410,ok,kind\n1.5,7,True,x\n2.5,NA,False,y\n"),
        ("a.csv", "Fruit\n\nsize;mass;ok;kind\n1,5;7;TRUE;x\n2,5;;FALSE;y\n"),
        ("a.csv.gz", "size,mass,ok,kind\n1.5,7,1,x\n2.5,,0,y\n"),
    ],
)
def test_a_users_file_is_read_as_the_command_reads_it(tmp_path, name, content):
    (tmp_path / name).write_bytes((gzip.compress if "gz" in name else bytes)(content.encode()))
    source = {"kind": "file", "path": str(tmp_path / name), "label": "kind"}
    table = load_table(Recipe("mine", source, []))[0]
    assert list(table.pop("label")) == ["x", "y"]
    assert_array_equal(table, [[1.5, 7, 1], [2.5, np.nan, 0]])
