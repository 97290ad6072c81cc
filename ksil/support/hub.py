"""Hugging Face's client: its cache before its host, and its failures in plain words."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ksil.errors import Unavailable, one_line
from ksil.support import network
from ksil.support.terminal import working

Loaded = TypeVar("Loaded")
_FETCH = "Connect to the network once, or name a local copy of the model"
_CHECK_NAME = "Check the model's name"
_CHECK_ALL = f"{_CHECK_NAME}, options and files"


def _limit_waiting(request: Any) -> None:
    limits = request.extensions.get("timeout", {})
    request.extensions["timeout"] = {
        phase: seconds or network.SILENCE_SECONDS for phase, seconds in limits.items()
    }


def connect(cure: str = _FETCH) -> None:
    """Call before the client goes online. Raises `Unreachable` where it cannot."""
    from huggingface_hub import constants, get_session

    if constants.HF_HUB_OFFLINE:
        raise network.Unreachable(
            "Hugging Face cannot be reached in offline mode", "Unset HF_HUB_OFFLINE"
        )
    network.require_host(network.hub_url(), cure)
    # The client's listings of a repository have no time-out of their own.
    hooks = getattr(get_session(), "event_hooks", {}).get("request", [])
    if _limit_waiting not in hooks:
        hooks.append(_limit_waiting)


def cache_first(model: str, load: Callable[..., Loaded]) -> Loaded:
    """`load` takes `local_files_only`."""
    if Path(model).is_dir():
        return load(local_files_only=True)
    with suppress(OSError, ValueError):
        return load(local_files_only=True)
    connect()
    with working(f"Downloading {model}", is_long=True):
        return load(local_files_only=False)


def is_cached(model: str, *names: str) -> bool:
    from huggingface_hub import try_to_load_from_cache

    return any(isinstance(try_to_load_from_cache(model, name), str) for name in names)


def model_file(model: str, *names: str, revision: str | None = None) -> Path | None:
    """The first of these files that a folder or a repository has."""
    if Path(model).is_dir():
        return next((path for name in names if (path := Path(model, name)).is_file()), None)
    from huggingface_hub import hf_hub_download, try_to_load_from_cache
    from huggingface_hub.utils import (
        RepositoryNotFoundError,
        RevisionNotFoundError,
        validate_repo_id,
    )

    validate_repo_id(model)
    known = {name: try_to_load_from_cache(model, name, revision=revision) for name in names}
    if cached := [path for path in known.values() if isinstance(path, str)]:
        return Path(cached[0])
    for name in (name for name in names if known[name] is None):  # The rest are known to be absent.
        connect()
        try:
            with working(f"Downloading {model}"):
                return Path(hf_hub_download(model, name, revision=revision))
        except OSError as error:  # A mirror's 404 need not say what it is that is missing.
            is_more = isinstance(error, RepositoryNotFoundError | RevisionNotFoundError)
            if is_more or getattr(network.reply_behind(error), "status_code", None) != 404:
                raise
    return None


def explain(model: str, error: Exception) -> Unavailable:
    """Why a model did not load. The network is named only where it is at fault."""
    from huggingface_hub.utils import GatedRepoError, HFValidationError, RevisionNotFoundError

    chain = list(network.causes(error))
    reply = network.reply_behind(error)
    status = getattr(reply, "status_code", 0)

    def has(*kinds: type) -> bool:
        return any(isinstance(cause, kinds) for cause in chain)

    if isinstance(error, network.Unreachable):
        why, cure = f"it is not in the cache, and {error.cause}", error.cure
    elif isinstance(error, Unavailable):
        why, cure = error.cause, error.cure
    elif has(GatedRepoError):
        why, cure = "it is gated", "Accept its terms on Hugging Face, and set HF_TOKEN"
    elif has(RevisionNotFoundError):
        why, cure = "it has no such revision", "Check the encoder's `revision`"
    elif status == 403:  # A mirror may answer so for whatever it lacks.
        why = f"Hugging Face refuses {reply.url}"
        cure = f"{_CHECK_NAME}, and that you may download it"
    elif status in (401, 404):
        why = "Hugging Face offers no model of that name"
        cure = f"{_CHECK_NAME}, or set HF_TOKEN if it is private"
    elif has(HFValidationError) or (os.path.isabs(model) and not Path(model).exists()):
        why, cure = "that is neither a folder nor a name such as owner/model", _CHECK_NAME
    else:
        cure = network.cure_for(error, _CHECK_ALL)
        is_download = status or cure != _CHECK_ALL
        why = f"its download failed: {one_line(error)}" if is_download else one_line(error)
    return Unavailable(f"the model {model} cannot be loaded ({why})", cure)
