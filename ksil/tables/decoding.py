"""Turns a file's bytes into text."""

from pathlib import Path

import chardet

from ksil.errors import DataError

# A table has too few letters to tell other code pages apart: among them, £5 is read as Cyrillic.
_DETECTED = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def decode(path: Path, encoding: str | None) -> tuple[str, str]:
    """The file's text, and its encoding, which is detected unless it is given."""
    content = path.read_bytes()
    if not encoding:
        found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_DETECTED)
        encoding = "utf-8" if found["encoding"] == "ascii" else found["encoding"]
    if not encoding:
        raise DataError(
            "The file is not text in a usual encoding. Set --encoding; or unpack it, or give it "
            "the extension of its format."
        )
    try:
        return content.decode(encoding).removeprefix("\ufeff"), encoding.lower()
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"The file cannot be read as {encoding} ({error}). Set --encoding."
        ) from error
