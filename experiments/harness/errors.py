"""Errors that end a run with one line and no traceback."""

from collections.abc import Iterable


class UsageError(Exception):
    """The command or its config is wrong, or the results it needs are not there."""


def require_choice(kind: str, name: object, choices: Iterable[str]) -> None:
    choices = sorted(choices)
    if name not in choices:
        raise UsageError(f"Unknown {kind} '{name}'. Choose from: {', '.join(choices)}.")
