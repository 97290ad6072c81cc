"""The on-disk cache: entries are named by all that shapes them, and appear whole or not at all."""

import hashlib
import json
import os
import stat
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
    """Yield a scratch path that replaces `path` if the block ends without an error.

    A link is written through, and a file that is replaced keeps its mode and its owners.
    """
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        if target.is_file():
            scratch.touch(0o600)  # So that no one reads it who may not read the old one.
        yield scratch
        with suppress(FileNotFoundError):
            _inherit(scratch, target.stat())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _inherit(path: Path, old: os.stat_result) -> None:
    for owners in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):  # Only root may give a file away.
            os.chown(path, *owners)
    with suppress(PermissionError):  # Some file systems have no modes.
        path.chmod(stat.S_IMODE(old.st_mode))


def stored_arrays(kind: str, key: Any) -> dict[str, np.ndarray] | None:
    """The stored arrays for `key`, or None if the entry is missing or damaged."""
    unreadable = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with suppress(*unreadable), _entry(kind, key).open("rb") as file, np.load(file) as stored:
        return dict(stored)
    return None


def _entry(kind: str, key: Any) -> Path:
    return cache_folder(kind) / f"{digest(key)}.npz"


def cached_arrays(
    kind: str, key: Any, compute: Callable[[], dict[str, np.ndarray]]
) -> dict[str, np.ndarray]:
    """The stored arrays for `key`. A missing or damaged entry is computed afresh."""
    if (stored := stored_arrays(kind, key)) is not None:
        return stored
    arrays: dict[str, Any] = compute()
    # A full or read-only cache should not cost the user the result.
    with suppress(OSError), atomic_path(_entry(kind, key)) as scratch:
        np.savez(scratch, **arrays)
    return arrays
