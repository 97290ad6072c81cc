"""Unpacks compressed files and archives, within an allowance."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from ksil.tables.limits import Allowance

_CURE = "If it really holds that much, unpack it first."
_STREAMS: dict[str, Callable[[Path], Any]] = {
    **dict.fromkeys([".gz", ".gzip", ".tgz"], gzip.open),
    ".bz2": bz2.open,
    **dict.fromkeys([".xz", ".lzma"], lzma.open),
    **dict.fromkeys([".zst", ".zstd"], partial(pa.input_stream, compression="zstd")),
    ".lz4": partial(pa.input_stream, compression="lz4"),
    ".br": partial(pa.input_stream, compression="brotli"),
}
PACKED_SUFFIXES = (*_STREAMS, ".zip", ".tar")


def is_hidden(name: Path | PurePosixPath) -> bool:
    """Such as .DS_Store, __MACOSX, and Spark's _SUCCESS."""
    return any(part.startswith((".", "__MACOSX", "_SUCCESS", "_temporary")) for part in name.parts)


def unpack(path: Path, suffix: str, folder: Path, allowance: Allowance) -> list[Path]:
    """Gives the files, all inside `folder`."""
    files, size = [], 0
    for name, stream in _members(path, suffix, allowance):
        parts = [part.replace(":", "_") for part in name.parts if part not in ("/", "..")]
        if not parts or is_hidden(PurePosixPath(*parts)):
            continue
        files.append(target := folder.joinpath(*parts))
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while count := file.write(stream.read(2**22)):
                allowance.check(size := size + count, f"{path.name} is compressed", _CURE)
    return files


def _members(
    path: Path, suffix: str, allowance: Allowance
) -> Iterator[tuple[PurePosixPath, IO[bytes]]]:
    cause = f"{path.name} is compressed"
    if suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            allowance.check(sum(each.file_size for each in archive.infolist()), cause, _CURE)
            for entry in archive.infolist():
                if not entry.is_dir():
                    yield PurePosixPath(entry.filename.replace("\\", "/")), archive.open(entry)
    elif suffix == ".tar":
        with tarfile.open(path, "r:") as tape:
            for member in tape:
                if member.isfile() and (content := tape.extractfile(member)):
                    yield PurePosixPath(member.name.replace("\\", "/")), content
    else:
        name = path.stem if path.suffix.lower() in _STREAMS else path.name
        with _STREAMS[suffix](path) as stream:
            ending = ".tar" if suffix == ".tgz" else ""
            yield PurePosixPath(name.lstrip("._") + ending), stream
