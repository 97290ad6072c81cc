"""Results go to standard output; remarks and progress to standard error."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")
tables = Console(markup=False, highlight=False, emoji=False)
notes = Console(stderr=True, markup=False, highlight=False, emoji=False)
_in_command = ContextVar("in_command", default=False)


def _spell_out(error: Any) -> tuple[str, int]:
    words = unicodedata.name(error.object[error.start], "?").lower().split()
    return {"greek": words[-1], "minus": "-"}.get(words[0], "?"), error.start + 1


@contextmanager
def command_output() -> Iterator[None]:
    """Show progress, which a library call does not, and survive a console that lacks a letter."""
    codecs.register_error("ksil.spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ksil.spell_out")
    token = _in_command.set(True)
    try:
        yield
    finally:
        _in_command.reset(token)


def _printable(message: str) -> str:
    """Names come from the user's file, and must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", message)


def tell(message: str) -> None:
    tables.print(_printable(message), soft_wrap=True)


def say(message: str) -> None:
    notes.print(_printable(message), soft_wrap=True)


note = say  # Both names are released.


@contextmanager
def working(task: str, is_long: bool = False) -> Iterator[None]:
    """A spinner in a terminal. Elsewhere, a line for work that is known to be long."""
    if _in_command.get() and is_long and not notes.is_terminal:
        say(f"{task}…")
    with notes.status(task) if _in_command.get() and notes.is_terminal else nullcontext():
        yield


def counting(task: str, items: Sequence[Item]) -> Iterable[Item]:
    """The items, with a progress bar in a terminal."""
    is_shown = _in_command.get() and notes.is_terminal
    return track(items, task, console=notes, transient=True) if is_shown else items
