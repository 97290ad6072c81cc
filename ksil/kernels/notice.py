"""Lets the package say that kernels are compiling, as nothing in this folder may print."""

from collections.abc import Callable

listeners: list[Callable[[], None]] = []


def announce_compiling() -> None:
    """Each listener is told once."""
    while listeners:
        listeners.pop()()
