"""Results go to standard output; remarks and progress to standard error."""

import codecs
import io
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, TypeVar

from rich import progress
from rich.console import Console, RenderableType
from rich.status import Status

from ksil.errors import printable

Item = TypeVar("Item")
tables = Console(markup=False, highlight=False, emoji=False)
notes = Console(stderr=True, markup=False, highlight=False, emoji=False)
_in_command = ContextVar("in_command", default=False)
_status: ContextVar[Status | None] = ContextVar("status", default=None)
_SECONDS_BETWEEN_LINES = 15  # Of progress, in a log.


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


def tell(message: str) -> None:
    tables.print(printable(message), soft_wrap=True)


def say(message: str) -> None:
    notes.print(printable(message), soft_wrap=True)


@contextmanager
def _showing(content: RenderableType) -> Iterator[None]:
    """A terminal has one live line, which inner work borrows from outer work."""
    if not (_in_command.get() and notes.is_terminal):
        yield
    elif outer := _status.get():
        before = outer.status
        outer.update(content)
        try:
            yield
        finally:
            outer.update(before)
    else:
        with notes.status(content) as status:
            _status.set(status)
            try:
                yield
            finally:
                _status.set(None)


@contextmanager
def working(task: str, is_long: bool = False) -> Iterator[None]:
    """A spinner in a terminal. Elsewhere, a line for work that is known to be long."""
    if _in_command.get() and is_long and not notes.is_terminal:
        say(f"{task}…")
    with _showing(task):
        yield


def _bar(*figures: progress.ProgressColumn) -> progress.Progress:
    title = progress.TextColumn("{task.description}", markup=False)
    columns = (title, progress.BarColumn(), *figures, progress.TimeRemainingColumn())
    return progress.Progress(*columns, console=notes)


def _logging(task: str, total: int, noun: str, done: int = 0) -> Callable[[int], None]:
    """A function that counts, and now and then writes a line of how far the count has come."""
    began = last = time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, last
        done += count
        now = time.monotonic()
        if _in_command.get() and now - last >= _SECONDS_BETWEEN_LINES and done < total:
            last = now
            spent = timedelta(seconds=round(now - began))
            say(f"{task}: {done:,} of {total:,} {noun} after {spent}")

    return advance


@contextmanager
def tallying(
    task: str, total: int, noun: str, is_live: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yields a function that counts finished work: on a bar that stays, or else in lines."""
    if is_live and notes.is_terminal:
        with _bar(progress.MofNCompleteColumn()) as bar:
            row = bar.add_task(printable(task), total=total)
            yield lambda count: bar.advance(row, count)
    else:
        began = time.monotonic()
        yield _logging(task, total, noun)
        spent = timedelta(seconds=round(time.monotonic() - began))
        say(f"{task}: {total:,} of {total:,} {noun} after {spent}")


def counting(task: str, items: Sequence[Item]) -> Iterable[Item]:
    """The items, with a progress bar in a terminal. Elsewhere, slow ones give lines."""
    bar = _bar(progress.TaskProgressColumn())
    row = bar.add_task(task, total=len(items))
    log = _logging(task, len(items), "steps")
    with _showing(bar):
        for item in items:
            yield item
            bar.advance(row)
            if not notes.is_terminal:
                log(1)


@contextmanager
def receiving(task: str, start: int, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yields a function that counts bytes: on a bar in a terminal, or else in lines."""
    if not notes.is_terminal:
        size = f" ({(total - start) / 1e6:,.0f} MB)" if total and total - start > 5e5 else ""
        with working(task + size, is_long=True):
            yield _logging(task, total or 0, "bytes", start)
        return
    bar = _bar(progress.DownloadColumn(), progress.TransferSpeedColumn())
    row = bar.add_task(printable(task), total=total, completed=start)
    with _showing(bar):
        yield lambda count: bar.advance(row, count)
