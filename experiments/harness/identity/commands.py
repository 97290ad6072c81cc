"""The fingerprint of a command: its program, and the scripts that it names."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from experiments.harness.calling.command import find_program
from experiments.harness.identity.fingerprints import Fingerprint, of_object

_SCRIPT_SUFFIXES = (".py", ".r", ".jl", ".m", ".sh", ".js", ".jar", ".rb", ".pl", ".lua")
_MENTIONED = re.compile(r"[\w./~-]+\.\w+")


def of_command(words: Sequence[str], folder: str | None) -> Fingerprint:
    """A hash of each of these files, and of the scripts that they import or mention in turn."""
    home = Path(folder or ".").absolute()
    found: Fingerprint = {}
    files = list(_named_files(words, home))
    if program := find_program(words[0], folder):
        files.append(Path(program))
    for file in files:  # It grows.
        name = file.relative_to(home).as_posix() if file.is_relative_to(home) else str(file)
        if name in found:
            continue
        content = file.read_bytes()
        found[name] = hashlib.sha256(content).hexdigest()[:16]
        if file.suffix == ".py":
            found |= of_object(f"{file.stem}.", str(file.parent))
        elif _is_script(file):
            mentioned = filter(_is_script, _MENTIONED.findall(content.decode(errors="replace")))
            files += [f for word in mentioned for at in (home, file.parent) for f in _at(at, word)]
    return found


def _named_files(words: Sequence[str], home: Path) -> Iterator[Path]:
    """Other files than scripts count only before the placeholders: a later one may be a log."""
    is_early = True
    for before, word in zip(words, words[1:], strict=False):
        is_early = is_early and "{" not in word
        names = [f"{word.replace('.', '/')}.py"] if before == "-m" else []
        names += [word] if is_early or _is_script(word) else []
        names += filter(_is_script, _MENTIONED.findall(word))  # As in --file=pam.R.
        for name in names:
            yield from _at(home, name)


def _is_script(name: str | Path) -> bool:
    return str(name).lower().endswith(_SCRIPT_SUFFIXES)


def _at(folder: Path, name: str) -> list[Path]:
    path = os.path.normpath(folder / name)
    return [Path(path)] if os.path.isfile(path) else []
