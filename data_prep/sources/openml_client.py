"""Sets up the `openml` package for one download, and leaves the user's settings as they were."""

import logging
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from data_prep.download import PASSING_STATUSES
from ksil.support import network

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
    status become a broken connection, which is the fault that the package tries again.
    """
    from urllib3 import HTTPConnectionPool, Timeout
    from urllib3.exceptions import ProtocolError, ReadTimeoutError

    send = HTTPConnectionPool.urlopen
    thread = threading.current_thread()

    def send_in_time(*args: Any, **options: Any) -> Any:
        if threading.current_thread() is not thread:
            return send(*args, **options)
        options["timeout"] = Timeout(connect=network.CONNECT_SECONDS, read=network.SILENCE_SECONDS)
        try:
            response = send(*args, **options)
        except ReadTimeoutError as error:
            raise ProtocolError("the server sent nothing") from error
        if response.status in PASSING_STATUSES:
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
