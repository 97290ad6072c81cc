"""OpenML through its package, against a loopback server that speaks its formats."""

import hashlib
import logging
import traceback

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.spatial.distance import pdist
from urllib3 import HTTPConnectionPool

from data_prep import DatasetSpec, load_raw_table, prepare_dataset
from data_prep.dataset import track_of
from ksil.errors import Unavailable
from ksil.support.cache import cache_folder, digest

HEAD = b"""@relation small
@attribute row numeric
@attribute note numeric
@attribute size numeric
@attribute grade {1, 2}
@attribute ripe {FALSE, TRUE}
@attribute class {a, b}
@data
"""
ARFF = HEAD + b"1,7,0.1,2,TRUE,b\n2,8,?,1,FALSE,a\n"
SPARSE_ARFF = HEAD + b"{0 1,1 7,2 0.1,3 2,4 TRUE,5 b}\n{0 2,2 ?}\n"
DESCRIPTION = "/api/v1/xml/data/37"
KEY = "0123456789abcdef0123456789abcdef"


@pytest.fixture(scope="module")
def openml(tmp_path_factory):
    """The package. Its import reads the user's settings and makes folders, so it gets a home."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("HOME", "USERPROFILE", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
            patch.setenv(name, str(home))
        patch.delenv("OPENML_CACHE_DIR", raising=False)
        patch.delenv("OPENML_SKIP_PARQUET", raising=False)
        import openml

        assert openml.config.get_cache_directory().startswith(str(home.resolve()))
        yield openml


@pytest.fixture(autouse=True)
def no_waiting_and_no_real_host(openml, monkeypatch, dead_url):
    monkeypatch.setattr(openml.config, "server", dead_url)
    monkeypatch.setattr("openml._api_calls._human_delay", lambda attempt: 0)
    monkeypatch.setattr("urllib3.Retry.get_backoff_time", lambda self: 0)


def xml(root, fields):
    body = "".join(f"<oml:{key}>{value}</oml:{key}>" for key, value in fields.items())
    return f'<oml:{root} xmlns:oml="http://openml.org/openml">{body}</oml:{root}>'.encode()


def refusal(code, message):
    return 412, xml("error", {"code": code, "message": message})


def spec_at(url):
    source = {"kind": "openml", "id": 37, "server": f"{url}/api/v1/xml"}
    return DatasetSpec("diabetes", source | {"ordinal": True}, [])


def serve(host, arff=ARFF, **further):
    fields = {
        "id": 37,
        "name": "small",
        "version": 1,
        "format": "ARFF",
        "url": f"{host.url}/data.arff",
        "default_target_attribute": "class",
        "row_id_attribute": "row",
        "ignore_attribute": "note",
        "md5_checksum": hashlib.md5(arff).hexdigest(),
    }
    host.files |= {DESCRIPTION: xml("data_set_description", fields | further), "/data.arff": arff}
    return spec_at(host.url)


def assert_gives_the_small_table(spec):
    table, _ = load_raw_table(spec)
    assert list(table.pop("label")) == ["b", "a"]
    assert_array_equal(table, [[0.1, 2, 1], [np.nan, 1, 0]])


def test_it_gives_the_known_data(host, shared):
    arff = (shared / "datasets/upstream/diabetes.arff").read_bytes()
    table, origin = load_raw_table(serve(host, arff))
    known = pd.read_parquet(shared / "datasets/diabetes.parquet")
    assert_array_equal(pd.factorize(table.pop("label"))[0], pd.factorize(known.pop("label"))[0])
    assert_allclose(table, known, rtol=1e-12)
    assert origin.startswith("openml id=37")


@pytest.mark.parametrize("levels", [(b"1", b"2", b"9"), (b"red", b"green", b"blue")])
def test_nominal_columns_are_categories(host, levels):
    rows = b"".join(b"%d,7,1.5,%s,TRUE,a\n" % (i, level) for i, level in enumerate(levels))
    spec = serve(host, HEAD.replace(b"{1, 2}", b"{%s}" % b",".join(levels)) + rows)
    del spec.source["ordinal"]
    fetched, cached = prepare_dataset(spec), prepare_dataset(spec)
    assert track_of({"source": spec.source}, fetched.has_categories) == "mixed"
    assert_allclose(pdist(fetched.X), 1)  # No level lies between two others.
    assert cached.content_hash == fetched.content_hash


def test_a_sparse_file_keeps_its_precision(host):
    assert_gives_the_small_table(serve(host, SPARSE_ARFF, format="Sparse_ARFF"))


@pytest.mark.parametrize("fault", [None, "dead host", 403, "slow", "cut off", "corrupt"])
def test_it_falls_back_from_parquet_to_arff(host, dead_url, monkeypatch, fault):
    monkeypatch.setattr("ksil.support.network.SILENCE_SECONDS", 0.5 if fault == "slow" else 60)
    columns = {"row": [1, 2], "size": [0.1, None], "grade": pd.Categorical(["2", "1"])}
    columns |= {"ripe": [True, False], "class": pd.Categorical(["b", "a"])}
    host.files["/datasets/37.pq"] = pd.DataFrame(columns).to_parquet()
    host.faults["/datasets/37.pq"] = [fault] * 20
    parquet_host = dead_url if fault == "dead host" else host.url
    assert_gives_the_small_table(serve(host, parquet_url=f"{parquet_host}/datasets/37.pq"))
    assert ("/data.arff" in host.requests) == bool(fault)


def test_a_private_dataset_needs_the_packages_key(host, openml, monkeypatch):
    spec = serve(host)
    host.files |= {f"{path}?api_key={KEY}": content for path, content in host.files.items()}
    host.files |= dict.fromkeys([DESCRIPTION, "/data.arff"], refusal(112, "No access granted"))
    with pytest.raises(Unavailable, match="is private.*API key"):
        load_raw_table(spec)
    monkeypatch.setattr(openml.config, "apikey", KEY)
    assert_gives_the_small_table(spec)


def test_a_busy_server_is_asked_again_and_the_id_is_not_blamed(host):
    spec = serve(host)
    host.files[DESCRIPTION] = refusal(107, "Database connection error")
    with pytest.raises(Unavailable, match="busy") as caught:
        load_raw_table(spec)
    assert "`id`" not in str(caught.value)
    assert host.requests.count(DESCRIPTION) == 4


@pytest.mark.parametrize(
    "reply, cause",
    [
        (refusal(111, "Unknown dataset"), "Unknown dataset.*`id`"),
        (refusal(113, "Could not find data file record"), "file record.*Check the dataset"),
        (403, "no description.*Check the dataset"),
        (b"<html>Sign in</html>", "no description"),
        (b"Sign in", "no description"),
    ],
)
def test_a_bad_description_is_explained(host, reply, cause):
    spec = serve(host)
    host.files[DESCRIPTION] = reply
    with pytest.raises(Unavailable, match=cause):
        load_raw_table(spec)


def test_passing_faults_are_outlasted(host, monkeypatch):
    monkeypatch.setattr("ksil.support.network.SILENCE_SECONDS", 0.5)
    spec = serve(host)
    host.faults = {DESCRIPTION: ["slow", 503], "/data.arff": ["cut off", "corrupt"]}
    assert_gives_the_small_table(spec)
    assert not any(host.faults.values())


@pytest.mark.parametrize(
    "fault, cause",
    [
        ("slow", "sent nothing.*Try again later"),
        ("cut off", "broke off.*Try again later"),
        ("corrupt", "Checksum.*Check the dataset"),
        (404, "no description or file.*Check the dataset"),
        (503, "503.*Try again later"),
    ],
)
def test_a_lasting_fault_is_reported_and_not_cached(host, monkeypatch, fault, cause):
    spec = serve(host)
    host.faults = {"/data.arff": [fault] * 20}
    with monkeypatch.context() as patch:
        patch.setattr("ksil.support.network.SILENCE_SECONDS", 0.3 if fault == "slow" else 60)
        with pytest.raises(Unavailable, match=f"from openml failed .*{cause}.*KSIL_DATA_DIR"):
            load_raw_table(spec)
    host.faults = {}
    assert_gives_the_small_table(spec)
    host.files.clear()
    assert_gives_the_small_table(spec)


def test_a_failure_shows_no_key_and_leaves_the_settings(host, dead_url, openml, monkeypatch):
    def settings():
        root_handlers = list(logging.root.handlers)
        return openml.config.get_config_as_dict(), HTTPConnectionPool.urlopen, root_handlers

    monkeypatch.setattr(openml.config, "apikey", KEY)
    before = settings()
    with pytest.raises(Unavailable) as caught:
        load_raw_table(serve(host, url=f"{dead_url}/data.arff"))
    assert KEY not in "".join(traceback.format_exception(caught.value))
    assert settings() == before


def test_a_busy_server_sets_the_pause(host, monkeypatch, pauses):
    monkeypatch.setattr("data_prep.sources.openml.sleep", pauses.append)
    host.faults[DESCRIPTION], host.headers = [429], {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}
    assert_gives_the_small_table(serve(host))
    assert pauses == [60]


def test_a_proxy_that_wants_a_password_is_named(host, dead_url, use_proxy):
    host.files[f"{dead_url}/api/v1/xml"] = 407
    use_proxy(host.url)
    with pytest.raises(Unavailable, match=f"the proxy .*{host.server_port} asks .*credentials"):
        load_raw_table(spec_at(dead_url))


def test_a_dead_host_is_named(dead_url):
    with pytest.raises(Unavailable, match=r"127.0.0.1:\d+ cannot be reached.*diabetes.parquet"):
        load_raw_table(spec_at(dead_url))


def test_a_table_that_a_release_cached_is_found(dead_url):
    spec = spec_at(dead_url)
    table = pd.DataFrame({"x": [1.5], "label": ["a"]})
    cache_folder("downloads").mkdir(parents=True)
    table.to_parquet(cache_folder("downloads") / f"{digest(spec.source)}.parquet")
    assert_frame_equal(load_raw_table(spec)[0], table)
