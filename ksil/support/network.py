"""Requests with time-outs, and what a user can do when one fails.

A host that is not there fails at once, and is not asked again.
"""

import errno
import os
import re
import socket
import ssl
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

LATER = "Try again later"
PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524)
_FORBIDDEN_STATUSES = (401, 403, 451)
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES)
# By name, since the clients use three HTTP libraries, and have changed them more than once.
_BROKEN_CONNECTIONS = {"ConnectionError", "TimeoutError", "RequestException", "TransportError"}
_BAD_ADDRESSES = {
    "InvalidSchema",
    "InvalidURL",
    "MissingSchema",
    "TooManyRedirects",
    "UnsupportedProtocol",
}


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


def cure_for(error: BaseException, otherwise: str) -> str:
    """`otherwise` is for a lasting fault in what was asked for, such as a wrong address."""
    chain = list(causes(error))
    kinds = {kind.__name__ for cause in chain for kind in type(cause).__mro__}
    status = getattr(reply_behind(error), "status_code", None)
    if status == PROXY_LOGIN_STATUS:
        return proxy_cure(status)
    if "ProxyError" in kinds:
        return proxy_cure(tunnel_status(error))
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in chain):
        return "Check the clock, and name your network's certificates in " + (
            "SSL_CERT_FILE" if "TransportError" in kinds else "REQUESTS_CA_BUNDLE"
        )
    if status in _FORBIDDEN_STATUSES:
        return f"{otherwise}, and that you may download it"
    if status:
        return LATER if status in PASSING_STATUSES else otherwise
    if kinds & _BROKEN_CONNECTIONS and not kinds & _BAD_ADDRESSES:
        return LATER
    if any(getattr(cause, "errno", None) in _DISK_FAULTS for cause in chain):
        return "Check that the cache's folder has room, and that you may write to it"
    return otherwise


def may_pass(error: BaseException) -> bool:
    """Only such a fault is worth waiting for."""
    return cure_for(error, otherwise="") == LATER
