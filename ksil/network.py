"""A quick look at a host, since the download libraries retry a dead one for minutes."""

import os
from functools import cache
from urllib.parse import urlsplit

import requests

from ksil.errors import Unavailable

_PATIENCE_SECONDS = 4


def hub_url() -> str:
    return os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")


def require_host(url: str, cure: str) -> None:
    parts = urlsplit(url)
    if not _answers(f"{parts.scheme}://{parts.netloc}/"):
        raise Unavailable(f"{parts.netloc} cannot be reached", cure)


@cache
def _answers(origin: str) -> bool:
    try:
        requests.head(origin, timeout=_PATIENCE_SECONDS, allow_redirects=False)
    except requests.RequestException:
        return False
    return True
