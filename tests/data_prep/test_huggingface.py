"""The hub's client reads its address on import, so all its cases share one process of their own."""

import importlib.util
import json
import os
import subprocess
import sys
import threading

import pandas as pd
import pytest

from tests.conftest import ROOT, Host

COMMIT = "a" * 40
ROWS = [["train", 3], ["validation", 0], ["test", -1]]
FAULTS = {
    "sound": [],
    "slow": ["slow"],
    "cut": ["cut off"],
    "corrupt": ["corrupt"],
    "always-cut": ["cut off"] * 50,
    "always-corrupt": ["corrupt"] * 50,
    "silent": [],
}
CLIENT = """
import json, sys, time
time.sleep = lambda seconds: None
import datasets
from data_prep.prepare import DatasetSpec, load_raw_table
from ksil.errors import Unavailable
from ksil.support import network

datasets.config.USE_PARQUET_EXPORT = False  # That is another host's.

def load(name, **more):
    source = {"kind": "huggingface", "repository": f"test/{name}", "text": "utterance"} | more
    source["splits"] = ["train", "validation", "test"]
    try:
        return json.loads(load_raw_table(DatasetSpec(name, source, []))[0].to_json(orient="values"))
    except Unavailable as error:
        return str(error)

found = {name: load(name) for name in sys.argv[1:] if name != "silent"}
network.SILENCE_SECONDS = 0.1
found["silent"] = load("silent")
network.absent_hosts.add(network.host_of(network.hub_url()))
found |= {"warm": load("sound", label="label"), "cold": load("other")}
print(json.dumps(found))
"""


def serve(host, repository, faults):
    entries = []
    for split, label in sorted(ROWS):
        labels = pd.array([None if label < 0 else label], "Int64")
        table = pd.DataFrame({"utterance": [split], "label": labels, "of": repository})
        path, content = f"data/{split}-00000-of-00001.parquet", table.to_parquet()
        entries.append({"type": "file", "path": path, "size": len(content), "oid": "b" * 40})
        host.files[route := f"/datasets/{repository}/resolve/{COMMIT}/{path}"] = content
    host.faults[route] = list(faults)
    siblings = [{"rfilename": entry["path"]} for entry in entries]
    info = {"id": repository, "sha": COMMIT, "siblings": siblings}
    routes = {
        "": info,
        f"/revision/{COMMIT}": info,
        "/revision/main": info,
        f"/tree/{COMMIT}": [{"type": "directory", "path": "data", "oid": "c" * 40}],
        f"/tree/{COMMIT}/data": entries,
        f"/paths-info/{COMMIT}": [],
    }
    for route, reply in routes.items():
        host.files[f"/api/datasets/{repository}{route}"] = json.dumps(reply).encode()


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    if not importlib.util.find_spec("datasets"):
        pytest.skip("the text extra is not installed")
    home = tmp_path_factory.mktemp("hub")
    with Host() as host:
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        for name, faults in FAULTS.items():
            serve(host, f"test/{name}", faults)
        host.faults |= {path: ["slow"] * 50 for path in host.files if "silent/tree" in path}
        settings = {key: value for key, value in os.environ.items() if not key.startswith("HF_")}
        settings |= {"HF_ENDPOINT": host.url, "HF_HOME": str(home), "KSIL_CACHE_DIR": str(home)}
        settings |= {"HF_UPDATE_DOWNLOAD_COUNTS": "0", "HF_HUB_DOWNLOAD_TIMEOUT": "1"}
        command = [sys.executable, "-c", CLIENT, *FAULTS, "missing"]
        printed = subprocess.check_output(command, env=settings, cwd=ROOT, timeout=300)
        host.shutdown()
    assert not any(host.faults[path] for path in host.faults if "/test/slow/" in path)
    return json.loads(printed)


@pytest.mark.parametrize("case", ["sound", "slow", "cut", "corrupt"])
def test_splits_are_joined_in_order_despite_a_passing_fault(found, case):
    assert found[case] == ROWS


@pytest.mark.parametrize("case", ["missing", "silent", "always-cut", "always-corrupt"])
def test_a_lasting_fault_is_reported(found, case):
    assert found[case].startswith("the download from huggingface failed")


def test_only_a_fault_that_may_pass_is_worth_waiting_for(found):
    assert "Try again later" in found["silent"] and "Try again later" in found["always-cut"]
    assert "Check the dataset's `source`" in found["missing"]


def test_a_warm_cache_serves_without_the_host(found):
    assert found["warm"] == ROWS
    assert "cannot be reached" in found["cold"]
