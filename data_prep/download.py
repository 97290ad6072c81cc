"""The one downloader of plain files: it retries, resumes, checks and shows its progress."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import sleep
from typing import Any

from ksil.errors import one_line
from ksil.support import network
from ksil.support.cache import cache_folder, digest
from ksil.support.terminal import receiving

_PAUSES = (1, 2, 4)  # Seconds, after attempts in a row that got no further.
_CHUNK = 2**14  # A reply that is cut off loses its last chunk.


class DownloadError(OSError):
    """The host is there, and did not give the file."""


class BrokenReply(DownloadError, ConnectionError):
    """The reply was not whole. The next one may be."""


class ErrorReply(DownloadError):
    def __init__(self, response: Any) -> None:
        super().__init__(f"{response.url} gave {response.status_code} {response.reason}")
        self.response = response
        self.status = response.status_code
        self.body = next(response.iter_content(_CHUNK), b"")
        self.pause = network.asked_pause(response.headers)


class _Partial:
    """What has arrived of a file, and the host's mark for that version of it."""

    def __init__(self, path: Path, algorithm: str, checksum: str) -> None:
        self.path = path
        self.algorithm = algorithm
        self.checksum = checksum
        self.mark = path.with_suffix(".mark")

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    @property
    def version(self) -> str:
        return self.mark.read_text("utf-8") if self.mark.exists() else ""

    def is_whole(self, headers: Mapping[str, str]) -> bool:
        """Whether it is all of the file, given the headers of a reply that there is no more."""
        if self.checksum:
            return _hash(self.path, self.algorithm) == self.checksum
        total = headers.get("Content-Range", "").rpartition("/")[2]
        return total == str(self.size) and _version(headers) in ("", self.version)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self.mark.unlink(missing_ok=True)


@contextmanager
def downloaded(url: str, checksum: str | None = None) -> Iterator[Path]:
    """The file, until the block ends. Only an unfinished one is kept, for the next run to resume.

    `checksum` is `sha256:…`, `md5:…` or the like. Raises `Unreachable` or `DownloadError`.
    """
    from filelock import FileLock

    algorithm, _, expected = (checksum or "").lower().rpartition(":")
    if (algorithm := algorithm or "sha256") not in hashlib.algorithms_available:
        raise DownloadError(f"the checksum's kind, {algorithm}, is unknown: use sha256 or md5")
    partial = _Partial(cache_folder("unfinished") / digest(url), algorithm, expected)
    partial.path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(partial.path.with_suffix(".lock")):
        if not (expected or partial.version):  # Nothing would show that the file has changed.
            partial.discard()
        for _ in range(2):  # A second wrong file is no accident.
            _complete(url, partial)
            if not expected or (found := _hash(partial.path, algorithm)) == expected:
                break
            partial.discard()
        else:
            raise DownloadError(f"the file's {algorithm} checksum is {found}, not {expected}")
        try:
            yield partial.path
        finally:
            partial.discard()


def _hash(path: Path, algorithm: str) -> str:
    with path.open("rb") as file:
        content = hashlib.new(algorithm, usedforsecurity=False)
        return hashlib.file_digest(file, lambda: content).hexdigest()


def _complete(url: str, partial: _Partial) -> None:
    failures = 0
    furthest = partial.size
    has_answered = False
    while True:
        try:
            return _attempt(url, partial)
        except (OSError, network.Unreachable) as error:
            if not _may_pass(error, has_answered):
                raise
            has_answered = True
            if partial.size > furthest:
                failures = 0
                furthest = partial.size
            if failures == len(_PAUSES):
                if isinstance(error, DownloadError | network.Unreachable):
                    raise
                raise BrokenReply(_in_words(url, error)) from error
            pause = max(_PAUSES[failures], getattr(error, "pause", 0))
        sleep(pause)
        failures += 1
        network.forget_absence(url)


def _may_pass(error: Exception, has_answered: bool) -> bool:
    if isinstance(error, network.Unreachable):
        return has_answered  # Then the network has dropped out in the middle.
    return network.may_pass(error)


def _in_words(url: str, error: Exception) -> str:
    *_, first = network.causes(error)
    if isinstance(first, TimeoutError):
        return f"{url} sent nothing for {network.SILENCE_SECONDS} s"
    return f"the reply of {url} broke off: {one_line(first)}"


def _attempt(url: str, partial: _Partial) -> None:
    headers = {"Accept-Encoding": "identity"}  # A range counts the bytes as they are sent.
    if start := partial.size:
        headers["Range"] = f"bytes={start}-"
        if partial.version:
            headers["If-Range"] = partial.version
    with network.request(url, headers) as response:
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
        is_rest = response.status_code == 206 and span and int(span[1]) == start
        if start and response.status_code == 416 and partial.is_whole(response.headers):
            return
        if start and response.status_code in (206, 416) and not is_rest:
            partial.discard()
            raise BrokenReply(f"{url} did not go on from byte {start}")
        if response.status_code != 200 and not is_rest:
            raise ErrorReply(response)
        if not is_rest:
            start = 0
            partial.discard()
            partial.mark.write_text(_version(response.headers), "utf-8")
        is_packed = response.headers.get("Content-Encoding", "identity") != "identity"
        length = response.headers.get("Content-Length", "")
        total = start + int(length) if length.isdecimal() and not is_packed else None
        total = int(span[2]) if span and span[2] != "*" and not is_packed else total
        task = f"Downloading {url.partition('?')[0].rpartition('/')[2]}"
        try:
            with partial.path.open("ab") as file, receiving(task, start, total) as advance:
                for chunk in response.iter_content(_CHUNK):
                    advance(file.write(chunk))
        except BaseException:
            if is_packed:
                partial.discard()
            raise
    if total is not None and partial.size != total:
        raise BrokenReply(f"{url} sent {partial.size:,} of {total:,} bytes")


def _version(headers: Any) -> str:
    tag = headers.get("ETag", "")
    return tag if tag.startswith('"') else headers.get("Last-Modified", "")  # No weak tag will do.
