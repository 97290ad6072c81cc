"""Requests with time-outs. A host that is not there fails at once, and is not asked again."""

import errno
import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from ksil import _version
from ksil.errors import Unavailable

CONNECT = "Connect to the network"
CONNECT_SECONDS = 20
SILENCE_SECONDS = 60  # Between two bytes: a reply may take any time, as long as it moves.
_GLANCE_SECONDS = 1
_NO_ROUTE = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH, errno.EADDRNOTAVAIL)
absent_hosts: set[str] = set()


class Unreachable(Unavailable):
    """No connection to a host can be made."""


def hub_url() -> str:
    return os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error and those behind it, since each client wraps the socket's in its own."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _is_absent(error: BaseException) -> bool:
    import requests

    certain = (socket.gaierror, ConnectionRefusedError, requests.ConnectTimeout)
    return isinstance(error, requests.exceptions.ProxyError) or any(
        isinstance(cause, certain) or getattr(cause, "errno", None) in _NO_ROUTE
        for cause in causes(error)
    )


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]


def request(
    url: str, headers: dict[str, str], method: str = "GET", patience: float | None = None
) -> Any:
    """A response whose body is still to be read. Raises `Unreachable`, or a `requests` error."""
    if host_of(url) in absent_hosts:
        raise Unreachable(f"{host_of(url)} cannot be reached", CONNECT)
    import requests

    try:
        return requests.request(
            method,
            url,
            headers={"User-Agent": f"ksil/{_version.NUMBER}"} | headers,
            timeout=(CONNECT_SECONDS, patience or SILENCE_SECONDS),
            allow_redirects=method == "GET",
            stream=True,
        )
    except requests.ConnectionError as error:
        if not _is_absent(error):
            raise
        host = host_of(getattr(error.request, "url", url))  # A redirect may have led elsewhere.
        absent_hosts.add(host)
        raise Unreachable(f"{host} cannot be reached", CONNECT) from error


def require_host(url: str, cure: str) -> None:
    """For a client that would retry an absent host for minutes. A slow or faulty host passes."""
    try:
        with suppress(OSError):
            request(url, {}, "HEAD", _GLANCE_SECONDS).close()
    except Unreachable as error:
        raise Unreachable(error.cause, cure) from error
