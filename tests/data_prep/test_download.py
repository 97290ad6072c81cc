import gzip
import hashlib
import io
import random
import socket

import pytest
from rich.console import Console

from data_prep.download import DownloadError, downloaded
from ksil.support import network, terminal
from ksil.support.cache import cache_folder, digest

CONTENT = random.Random(0).randbytes(2**20)


@pytest.fixture
def fetch(host):
    host.files["/file"] = CONTENT

    def run(checksum=None):
        with downloaded(f"{host.url}/file", checksum) as path:
            return path.read_bytes()

    return run


def test_a_download_goes_on_for_as_long_as_it_gets_further(host, fetch, pauses):
    host.faults["/file"] = ["cut off"] * 5
    assert fetch("md5:" + hashlib.md5(CONTENT).hexdigest().upper()) == CONTENT
    assert host.resumed_at == [len(CONTENT) - len(CONTENT) // 2**i for i in range(1, 6)]
    assert pauses == [1] * 5
    assert sum(path.stat().st_size for path in cache_folder("unfinished").iterdir()) == 0


@pytest.mark.parametrize("change", [None, "a new file", "no ranges"])
def test_the_next_run_resumes_only_the_same_file(host, fetch, pauses, change):
    host.faults["/file"] = ["cut off", 503, 503, 503]
    with pytest.raises(DownloadError, match="gave 503"):
        fetch()
    assert pauses == [1, 2, 4]
    host.takes_ranges = change != "no ranges"
    host.files["/file"] = CONTENT[::-1] if change == "a new file" else CONTENT
    assert fetch() == host.files["/file"]
    assert host.resumed_at == ([] if change else [len(CONTENT) // 2])


@pytest.mark.parametrize("fault", ["corrupt", 416])
def test_a_bad_second_half_starts_the_file_afresh(host, fetch, fault):
    host.faults["/file"] = ["cut off", fault]
    assert fetch(hashlib.sha256(CONTENT).hexdigest()) == CONTENT


def test_a_compressed_reply_is_not_resumed(host, fetch):
    host.files["/file"], host.headers = gzip.compress(CONTENT, 1), {"Content-Encoding": "gzip"}
    host.faults["/file"] = ["cut off"]
    assert fetch() == CONTENT and not host.resumed_at


def test_a_busy_host_sets_the_pause_and_a_refusal_is_final(host, fetch, pauses):
    host.faults["/file"], host.headers = [429, 403], {"Retry-After": 9}
    with pytest.raises(DownloadError, match="403"):
        fetch()
    assert pauses == [9]


@pytest.mark.parametrize(
    "asked, pause",
    [
        ("Sun, 09 Sep 2001 01:47:10 GMT", 30),
        ("Sunday, 09-Sep-01 01:47:10 GMT", 30),
        ("Mon, 10 Sep 2001 01:47:10 GMT", 60),
        ("Sat, 08 Sep 2001 01:47:10 GMT", 1),
        ("soon", 1),
    ],
)
def test_a_date_sets_the_pause_too(host, fetch, pauses, monkeypatch, asked, pause):
    monkeypatch.setattr("time.time", lambda: 1e9)  # 01:46:40 on that Sunday.
    host.faults["/file"], host.headers = [503], {"Retry-After": asked}
    assert fetch() == CONTENT and pauses == [pause]


@pytest.mark.parametrize(
    "left, has_checksum, headers, is_kept",
    [
        (CONTENT, False, {}, True),
        (CONTENT, True, {"Content-Range": ""}, True),
        (CONTENT, False, {"Content-Range": ""}, False),
        (CONTENT, False, {"ETag": '"newer"'}, False),
        (CONTENT + b"more", False, {}, False),
        (CONTENT[::-1], True, {}, False),
    ],
    ids=["by size", "by checksum", "no proof", "a new version", "too long", "corrupt"],
)
def test_a_416_keeps_a_file_that_is_whole(host, fetch, left, has_checksum, headers, is_kept):
    host.faults["/file"] = ["cut off", 403]
    with pytest.raises(DownloadError):
        fetch()
    (cache_folder("unfinished") / digest(f"{host.url}/file")).write_bytes(left)
    host.headers = headers
    host.requests.clear()
    assert fetch(hashlib.sha256(CONTENT).hexdigest() if has_checksum else None) == CONTENT
    assert len(host.requests) == (1 if is_kept else 2)


def test_an_unknown_kind_of_checksum_costs_no_download(host, fetch):
    with pytest.raises(DownloadError, match="crc, is unknown"):
        fetch("crc:00")
    assert not host.requests


@pytest.mark.parametrize("error", [socket.gaierror, ConnectionRefusedError, TimeoutError])
def test_an_absent_host_is_tried_once(fetch, monkeypatch, pauses, error):
    attempts = []

    def fail(*address):
        attempts.append(address)
        raise error

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    for _ in range(3):
        with pytest.raises(network.Unreachable, match=r"127.0.0.1:\d+ cannot be reached"):
            fetch()
    assert len(attempts) == 1 and not pauses


def test_a_network_that_drops_out_midway_is_waited_for(host, fetch, monkeypatch):
    resolve, answers = socket.getaddrinfo, [True, False, True]

    def now_and_then(*address):
        if not answers.pop(0):
            raise socket.gaierror
        return resolve(*address)

    monkeypatch.setattr(socket, "getaddrinfo", now_and_then)
    host.faults["/file"] = ["cut off"]
    assert fetch() == CONTENT and not answers


def test_a_slow_host_is_not_taken_for_an_absent_one(monkeypatch, dead_url):
    monkeypatch.setattr(network, "_GLANCE_SECONDS", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        network.require_host(f"http://127.0.0.1:{silent.getsockname()[1]}", "Wait")
    with pytest.raises(network.Unreachable, match="cannot be reached. Plug in"):
        network.require_host(dead_url, "Plug in")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_in_a_command_only(fetch, monkeypatch, is_terminal):
    screen = io.StringIO()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "notes", Console(file=screen, force_terminal=is_terminal))
    fetch()
    assert not screen.getvalue()
    with terminal.command_output():
        fetch()
    assert "Downloading file" in screen.getvalue()
    assert ("1.0/1.0 MB" if is_terminal else "(1 MB)") in screen.getvalue()
