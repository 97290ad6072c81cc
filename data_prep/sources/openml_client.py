"""Sets up the `openml` package for one download, and leaves the user's settings as they were."""

import logging
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from typing import Any

from ksil.support import network
from ksil.support.network import PASSING_STATUSES

_ATTEMPTS = 4


@contextmanager
def configured_client(server: str) -> Iterator[None]:
    """The package, pointed at this server and at an empty cache. The table has a cache of ours."""
    from openml import config

    # Its own `overwrite_config_context` does not put the settings back after an error.
    before = config.get_config_as_dict()
    with tempfile.TemporaryDirectory() as cache, _time_outs(), _no_default_logging():
        try:
            config.server = server
            config.set_root_cache_directory(cache)
            config.set_retry_policy("human", _ATTEMPTS)
            yield
        finally:
            config.server = before["server"]
            config.set_root_cache_directory(before["cachedir"])
            config.set_retry_policy(before["retry_policy"], before["connection_n_retries"])


@contextmanager
def _time_outs() -> Iterator[None]:
    """Give this thread's requests our time-outs. The package has none, and no setting for them.

    Both of its clients, requests and minio, send through urllib3's pool. Silence and a passing
    status become a broken connection, which is the fault that the package tries again. The next
    request first waits for as long as the server has asked.
    """
    from urllib3 import HTTPConnectionPool, Timeout
    from urllib3.exceptions import ProtocolError, ReadTimeoutError

    send = HTTPConnectionPool.urlopen
    thread = threading.current_thread()
    pause = 0.0

    def send_in_time(*args: Any, **options: Any) -> Any:
        nonlocal pause
        if threading.current_thread() is not thread:
            return send(*args, **options)
        if pause:
            sleep(pause)
            pause = 0
        options["timeout"] = Timeout(connect=network.CONNECT_SECONDS, read=network.SILENCE_SECONDS)
        try:
            response = send(*args, **options)
        except ReadTimeoutError as error:
            raise ProtocolError("the server sent nothing") from error
        if response.status in PASSING_STATUSES:
            pause = network.asked_pause(response.headers)
            response.close()
            raise ProtocolError(f"the server gave {response.status} {response.reason}")
        return response

    HTTPConnectionPool.urlopen = send_in_time  # type: ignore[method-assign]
    try:
        yield
    finally:
        HTTPConnectionPool.urlopen = send  # type: ignore[method-assign]


@contextmanager
def _no_default_logging() -> Iterator[None]:
    """The package logs to the root logger, which would then set itself up to print."""
    handler = logging.NullHandler()
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
