"""Texts from Hugging Face, through its `datasets` client and that client's cache."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ksil.support import hub
from ksil.support.network import CONNECT, Unreachable
from ksil.support.terminal import working


def from_huggingface(
    repository: str,
    splits: list[str],
    text: str = "text",
    label: str = "label",
    revision: str | None = None,
) -> pd.DataFrame:
    import datasets

    datasets.disable_progress_bars()
    load = partial(datasets.load_dataset, repository, split="+".join(splits), revision=revision)
    try:
        hub.connect(CONNECT)
    except Unreachable as reason:
        loaded = _from_cache(load, reason)
    else:
        with working(f"Downloading {repository}", is_long=True):
            loaded = _from_host(load)
    table = loaded.to_pandas()
    # Intent datasets leave out-of-scope rows unlabelled. They form a class of their own.
    return pd.DataFrame({"text": table[text], "label": table[label].fillna(-1)})


def _from_cache(load: Callable[..., Any], reason: Unreachable) -> Any:
    from datasets import config

    was_offline = config.HF_HUB_OFFLINE
    config.HF_HUB_OFFLINE = True
    try:
        return load()
    except (OSError, ValueError):
        raise reason from None
    finally:
        config.HF_HUB_OFFLINE = was_offline


def _from_host(load: Callable[..., Any]) -> Any:
    from datasets.exceptions import DatasetGenerationError
    from pyarrow import ArrowException

    try:
        return load()
    except (DatasetGenerationError, ArrowException):  # The client would keep a corrupt file.
        return load(download_mode="force_redownload")
