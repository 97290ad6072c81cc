"""Errors that end a run with one line and no traceback."""

from collections.abc import Iterable


class UsageError(Exception):
    """The command or its config is wrong, or the results it needs are not there.

    A hook may raise it to end the command with its message alone, and no traceback.
    """


class NoResults(UsageError):
    def __init__(self, experiment: str, command: str) -> None:
        super().__init__(
            f"No saved results of {experiment} match these settings. Make them with: {command}"
        )


def require_choice(kind: str, name: object, choices: Iterable[str]) -> None:
    choices = sorted(choices)
    if name not in choices:
        raise UsageError(f"Unknown {kind} '{name}'. Choose from: {', '.join(choices)}.")
