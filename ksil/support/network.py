"""Requests with time-outs. A host that is not there fails at once, and is not asked again."""

import errno
import os
import re
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from ksil import _version
from ksil.errors import Unavailable

CONNECT = "Connect to the network"
CONNECT_SECONDS = 20
SILENCE_SECONDS = 60  # Between two bytes: a reply may take any time, as long as it moves.
PROXY_LOGIN_STATUS = 407
_GLANCE_SECONDS = 1
_LONGEST_PAUSE = 60
_NO_ROUTE = (errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTUNREACH, errno.EADDRNOTAVAIL)
absent_hosts: set[str] = set()


class Unreachable(Unavailable):
    """No connection to a host can be made."""


class ProxyFailure(Unreachable):
    """The proxy is at fault, and not the host or the network."""


def hub_url() -> str:
    return os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error and those behind it, since each client wraps the socket's in its own."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def reply_behind(error: BaseException) -> Any:
    """The host's reply behind an error, which the client may have reworded as a lost connection."""
    replies = (getattr(cause, "response", None) for cause in causes(error))
    return next((reply for reply in replies if reply is not None), None)


def tunnel_status(error: BaseException) -> int | None:
    """What a proxy answered when asked for a tunnel. The clients keep it only in a message."""
    *_, first = causes(error)
    found = re.match(r"(?:Tunnel connection failed: )?(\d{3})\b", str(first))
    return int(found[1]) if found else None


def proxy_cure(status: int | None) -> str:
    if status == PROXY_LOGIN_STATUS:
        form = "http://USER:PASSWORD@HOST:PORT"
        return f"Put the proxy's credentials in HTTPS_PROXY and HTTP_PROXY, as {form}"
    return "Check the proxy in HTTPS_PROXY and HTTP_PROXY, or list the host in NO_PROXY"


def asked_pause(headers: Mapping[str, str]) -> float:
    """The seconds that a reply's `Retry-After` asks for, as a number or as a date."""
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    try:
        return min(Retry().parse_retry_after(headers.get("Retry-After", "0")), _LONGEST_PAUSE)
    except (InvalidHeader, ValueError, OverflowError):
        return 0


def _is_absent(error: BaseException) -> bool:
    import requests

    certain = (socket.gaierror, ConnectionRefusedError, requests.ConnectTimeout)
    return any(
        isinstance(cause, certain) or getattr(cause, "errno", None) in _NO_ROUTE
        for cause in causes(error)
    )


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]


def _proxy_of(url: str) -> str | None:
    """The host of the proxy that leads to this address, without its credentials."""
    from requests import utils

    proxy = utils.select_proxy(url, utils.get_environ_proxies(url))
    return host_of(utils.prepend_scheme_if_needed(proxy, "http")) if proxy else None


def _proxy_failure(url: str, status: int | None) -> ProxyFailure:
    name = _proxy_of(url)
    proxy = f"the proxy {name}" if name else "a proxy"
    if status is None:
        cause = f"{proxy} cannot be reached"
    elif status == PROXY_LOGIN_STATUS:
        cause = f"{proxy} asks for a valid user name and password ({status})"
    else:
        cause = f"{host_of(url)} cannot be reached through {proxy} ({status})"
    return ProxyFailure(cause, proxy_cure(status))


def request(
    url: str, headers: dict[str, str], method: str = "GET", patience: float | None = None
) -> Any:
    """A response whose body is still to be read. Raises `Unreachable`, or a `requests` error."""
    if host_of(url) in absent_hosts:
        raise Unreachable(f"{host_of(url)} cannot be reached", CONNECT)
    import requests

    if _proxy_of(url) in absent_hosts:
        raise _proxy_failure(url, None)
    try:
        response = requests.request(
            method,
            url,
            headers={"User-Agent": f"ksil/{_version.NUMBER}"} | headers,
            timeout=(CONNECT_SECONDS, patience or SILENCE_SECONDS),
            allow_redirects=method == "GET",
            stream=True,
        )
    except requests.ConnectionError as error:
        url = getattr(error.request, "url", url)  # A redirect may have led elsewhere.
        if isinstance(error, requests.exceptions.ProxyError):
            status = tunnel_status(error)
            if status is None and (proxy := _proxy_of(url)):
                absent_hosts.add(proxy)
            raise _proxy_failure(url, status) from error
        if not _is_absent(error):
            raise
        absent_hosts.add(host_of(url))
        raise Unreachable(f"{host_of(url)} cannot be reached", CONNECT) from error
    if response.status_code == PROXY_LOGIN_STATUS:
        response.close()
        raise _proxy_failure(response.url, response.status_code)
    return response


def forget_absence(url: str) -> None:
    """Let the next request try this address's host and its proxy again."""
    absent_hosts.difference_update({host_of(url), _proxy_of(url)})


def require_host(url: str, cure: str) -> None:
    """For a client that would retry an absent host for minutes. A slow or faulty host passes."""
    try:
        with suppress(OSError):
            request(url, {}, "HEAD", _GLANCE_SECONDS).close()
    except ProxyFailure:
        raise
    except Unreachable as error:
        raise Unreachable(error.cause, cure) from error
