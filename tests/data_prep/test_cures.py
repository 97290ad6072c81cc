"""A failed download says what would help."""

import errno
import ssl

import pytest

from data_prep import DatasetSpec, load_raw_table
from ksil.errors import Unavailable
from ksil.support import network

LATER, SOURCE = "Try again later", "Check the dataset's `source`"


def failure(url, **more):
    source = {"kind": "uci", "url": url, "member": "a.csv", "label": 0} | more
    with pytest.raises(Unavailable) as caught:
        load_raw_table(DatasetSpec("mine", source, []))
    return caught.value


@pytest.mark.parametrize(
    "cure, statuses",
    [
        (LATER, [408, 429, 500, 503, 522]),
        (f"{SOURCE}, or", [400, 404, 410, 501]),
        (f"{SOURCE}, and that you may download it", [401, 403, 451]),
    ],
)
def test_a_status_decides_the_tries_and_the_cure(host, cure, statuses):
    for status in statuses:
        host.files[f"/{status}"] = status
        assert failure(f"{host.url}/{status}").cure.startswith(cure)
        assert host.requests.count(f"/{status}") == (4 if cure == LATER else 1)


def test_a_wrong_file_or_address_is_not_waited_for(host, pauses):
    host.files |= {"/page": b"Sign in", "/loop": 302}
    host.headers = {"Location": "/loop"}
    errors = [
        failure(f"{host.url}/page"),
        failure(f"{host.url}/page", checksum="md5:00"),
        failure(f"{host.url}/page", checksum="crc:00"),
        failure(f"{host.url}/page", misspelt=True),
        failure(f"{host.url}/loop"),
        failure(host.url.replace("http", "htp")),
    ]
    assert [error for error in errors if not error.cure.startswith(SOURCE)] == []
    assert not pauses


@pytest.mark.parametrize(
    "step, error, cure",
    [
        ("ssl.SSLContext.wrap_socket", ssl.SSLCertVerificationError(), "REQUESTS_CA_BUNDLE"),
        ("data_prep.download.receiving", OSError(errno.ENOSPC, "No space left"), "has room"),
    ],
)
def test_a_fault_of_this_machine_is_named(host, monkeypatch, pauses, step, error, cure):
    def fail(*args, **options):
        raise error

    monkeypatch.setattr(step, fail)
    host.files["/file"] = b"content"
    url = host.url.replace("http", "https") if "ssl" in step else host.url
    assert cure in failure(f"{url}/file").cure and not pauses


@pytest.mark.parametrize(
    "scheme, status, words",
    [("http", 407, "credentials"), ("https", 407, "credentials"), ("https", 403, "NO_PROXY")],
)
def test_a_proxys_refusal_names_the_proxy(host, dead_url, use_proxy, pauses, scheme, status, words):
    url = f"{dead_url.replace('http', scheme)}/file"
    host.files |= dict.fromkeys([url, network.host_of(url)], status)
    use_proxy(host.url)
    for _ in range(2):  # The next dataset is told the same.
        error = failure(url)
        assert f"the proxy {network.host_of(host.url)}" in error.cause and words in error.cure
        assert "secret" not in str(error) and network.CONNECT not in str(error)
    assert not pauses


def test_a_dead_proxy_is_blamed_and_not_the_host(host, dead_url, use_proxy):
    use_proxy(dead_url)
    for _ in range(2):
        assert failure(host.url).cause == f"the proxy {network.host_of(dead_url)} cannot be reached"
    assert network.absent_hosts == {network.host_of(dead_url)}
