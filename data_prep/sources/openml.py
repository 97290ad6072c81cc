"""OpenML's datasets, through the `openml` package and with the API key that it has been given."""

import logging
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd

from data_prep.download import DownloadError
from data_prep.sources.local import labelled
from ksil.errors import DataError, Unavailable, one_line
from ksil.support import network
from ksil.support.terminal import working

_TRUTH_VALUES = {"true": 1, "false": 0}
_SKIP_PARQUET = "OPENML_SKIP_PARQUET"
_CHECK_THE_KEY = "Give the openml package the API key of an account that may read it"
# By the error code of OpenML's API.
_CURES = {
    103: _CHECK_THE_KEY,  # Authentication failed.
    107: "The server is busy, so try again later",
}
_ATTEMPTS = 4


def from_openml(
    id: int, server: str = "https://www.openml.org/api/v1/xml", ordinal: bool = False
) -> pd.DataFrame:
    """Nominal columns are categories, unless `ordinal` says that their digits are numbers."""
    network.require_host(server, network.CONNECT)
    dataset, table = _fetch(id, server)
    target = dataset.default_target_attribute
    if target not in table:
        raise DataError(f"dataset {id} has no single column of classes")
    unused = {*_as_list(dataset.row_id_attribute), *_as_list(dataset.ignore_attribute)} - {target}
    table = labelled(table, target, [name for name in table if name in unused])
    labels = table.pop("label").astype(str)
    nominal = table.select_dtypes(exclude="number")
    if ordinal or all(map(_is_flag, (column for _, column in nominal.items()))):
        return table.apply(_numbers).assign(label=labels)
    features = table.astype({name: "category" if name in nominal else float for name in table})
    return features.apply(_with_own_levels).assign(label=labels)


def _fetch(id: int, server: str) -> tuple[Any, pd.DataFrame]:
    """A dataset's description and its table. No error's cause is kept: it may hold the API key."""
    import openml
    import requests
    from openml import exceptions

    try:
        with _configured_client(server), working(f"Downloading OpenML's {id}", is_long=True):
            dataset = openml.datasets.get_dataset(id, download_data=False)
            return dataset, _table(dataset)
    except exceptions.OpenMLPrivateDatasetError:
        raise Unavailable(f"OpenML's dataset {id} is private", _CHECK_THE_KEY) from None
    except exceptions.OpenMLServerException as error:
        answer = error.message.removesuffix(" - None")
        cause = f"OpenML answers '{answer}' (code {error.code}) for dataset {id}"
        raise Unavailable(cause, _CURES.get(error.code, "Check the dataset's `id`")) from None
    except requests.RequestException as error:
        raise DownloadError(_in_words(error)) from None
    except (exceptions.OpenMLServerError, ExpatError, KeyError):  # It looks for fields unchecked.
        raise DownloadError(f"{server} gave no description or file of dataset {id}") from None


def _table(dataset: Any) -> pd.DataFrame:
    """All of a dataset's columns: from its Parquet file, or else from its ARFF file."""
    import requests
    from openml.exceptions import PyOpenMLError

    dataset.format = "arff"  # This reader takes sparse files too, and keeps their precision.
    try:
        return _all_columns(dataset)
    except (PyOpenMLError, requests.RequestException):  # These come from the ARFF file.
        raise
    except Exception:  # The package falls back by itself only if no Parquet file arrives at all.
        if dataset.data_file:
            raise
    dataset.parquet_file = None
    before = os.environ.get(_SKIP_PARQUET)
    os.environ[_SKIP_PARQUET] = "true"
    try:
        return _all_columns(dataset)
    finally:
        del os.environ[_SKIP_PARQUET]
        if before is not None:
            os.environ[_SKIP_PARQUET] = before


def _all_columns(dataset: Any) -> pd.DataFrame:
    return dataset.get_data(include_row_id=True, include_ignore_attribute=True)[0]


def _in_words(error: Exception) -> str:
    """Why a request failed. The outer errors quote its address, and with it the API key."""
    *_, first = network.causes(error)
    if isinstance(first, TimeoutError):
        return "the server sent nothing in time"
    what = "the reply broke off" if network.may_pass(error) else "the request failed"
    return f"{what}: {one_line(first)}"


def _as_list(names: str | list[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def _is_flag(column: pd.Series) -> bool:
    return {str(cell).lower() for cell in column.dropna().unique()} <= {*_TRUTH_VALUES, "0", "1"}


def _with_own_levels(column: pd.Series) -> pd.Series:
    """The package marks every nominal column as ordered, and keeps levels that no row has."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    return column.cat.remove_unused_categories().cat.as_unordered().cat.rename_categories(str)


def _numbers(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        column = column.astype(object).map(lambda cell: _TRUTH_VALUES.get(str(cell).lower(), cell))
    try:
        return column.astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(f"column '{column.name}' is not numeric") from error


@contextmanager
def _configured_client(server: str) -> Iterator[None]:
    """The package, pointed at this server and at an empty cache. The table has a cache of ours.

    The user's settings are left as they were.
    """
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
        if response.status in network.PASSING_STATUSES:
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
