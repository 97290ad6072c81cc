"""What the command says. Results go to standard output; notes and progress to standard error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

_results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
notes = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _printable(message: str) -> str:
    """Column names come from the file, and must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", message)


def tell(message: str) -> None:
    _results.print(_printable(message))


def note(message: str) -> None:
    notes.print(_printable(message))


@contextmanager
def working(task: str, is_long: bool = False) -> Iterator[None]:
    """A spinner in a terminal. Elsewhere, a line for work that is known to be long."""
    if notes.is_terminal:
        with notes.status(task):
            yield
        return
    if is_long:
        note(f"{task}…")
    yield
