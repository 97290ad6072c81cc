"""The files in a config folder that methods read, such as settings or weights.

No reading of the source can name them all, so a worker notes them as they are opened. A trial
records their hashes, and is stale once one of them differs. A module may keep what it has read for
another method, so a trial counts all that its worker has read in that folder.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ksil.support.cache import cache_folder

PREFIX = "file "  # Before a file's name, among the versions of a trial's packages.
_CODE = (".py", ".pyc")  # These have fingerprints, in which comments do not count.
_WRITING = os.O_WRONLY | os.O_RDWR

_read: dict[str, dict[str, str]] = {}  # By folder, the hash of each file.
_written: set[Path] = set()  # A log or a cache of the method's own is no input.
_is_listening = False


def watch(folder: str | None) -> None:
    if folder and not _read:
        sys.addaudithook(_note)  # It cannot be removed, so other runs do without it.
    if folder:
        _read.setdefault(folder, {})


@contextmanager
def listening(is_on: bool = True) -> Iterator[None]:
    global _is_listening
    before, _is_listening = _is_listening, is_on
    try:
        yield
    finally:
        _is_listening = before


def read_in(folder: str) -> dict[str, str]:
    found = _read.get(folder, {}).items()
    return {PREFIX + name: v for name, v in found if Path(folder, name) not in _written}


def hash_of(file: Path) -> str:
    """Empty for a file that is not there: a method may look for one, and do without it."""
    if not file.is_file():
        return ""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


def _note(event: str, args: tuple[Any, ...]) -> None:
    if not _is_listening or event not in ("open", "os.rename") or isinstance(args[0], int):
        return
    with listening(False):
        file = Path(os.path.abspath(os.fsdecode(args[event == "os.rename"])))
        file = file.parent.resolve() / file.name  # As the folder is, but a link keeps its name.
        is_foreign = "site-packages" in file.parts or file.is_relative_to(cache_folder(""))
        if is_foreign or file.suffix in _CODE or "__pycache__" in file.parts:
            return
        for folder in filter(file.is_relative_to, _read):
            if event == "os.rename" or args[2] & _WRITING:
                _written.add(file)
            elif not file.is_file() or os.access(file, os.R_OK):
                _read[folder][file.relative_to(folder).as_posix()] = hash_of(file)
