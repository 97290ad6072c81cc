"""The terminal. Tables go to standard output, and remarks to standard error."""

from rich.console import Console

tables = Console(markup=False, highlight=False, emoji=False)
notes = Console(stderr=True, markup=False, highlight=False, emoji=False)


def say(message: str) -> None:
    notes.print(message, soft_wrap=True)
