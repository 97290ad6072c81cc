"""The on-disk cache: entries are named by all that shapes them, and appear whole or not at all."""

import hashlib
import json
import os
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

FORMAT_VERSION = 1


def digest(value: Any) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def cache_folder(kind: str) -> Path:
    root = os.environ.get("KSIL_CACHE_DIR") or platformdirs.user_cache_dir("ksil")
    return Path(root).expanduser() / f"v{FORMAT_VERSION}" / kind


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def cached_arrays(
    kind: str, key: Any, compute: Callable[[], dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """The stored arrays for `key`. A missing or damaged entry is computed afresh."""
    path = cache_folder(kind) / f"{digest(key)}.npz"
    unreadable = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as file, np.load(file) as stored:
        return dict(stored)
    arrays: dict[str, Any] = compute()
    # A full or read-only cache should not cost the user the result.
    with suppress(OSError), atomic_path(path) as scratch:
        np.savez(scratch, **arrays)
    return arrays
