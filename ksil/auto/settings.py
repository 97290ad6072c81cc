"""Checks of the settings that `AutoKSil`, `ksil.cluster` and the command share."""

from collections.abc import Callable
from typing import Any, TypeVar

from ksil.errors import DataError

Value = TypeVar("Value")
REPRESENTATION_CHOICES = ("auto", "as-is", "pca", "umap")


def checked(name: str, parse: Callable[[Any], Value], value: Any, default: Any) -> Value:
    """A setting's parsed value, or its default for None. An error names the setting."""
    try:
        return default if value is None else parse(value)
    except DataError as error:
        raise DataError(f"Bad {name}: {error}.") from None


def one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if value not in choices:
            raise DataError(f"'{value}' is not one of {', '.join(map(repr, choices))}")
        return value

    return parse


parse_representation = one_of(*REPRESENTATION_CHOICES)


def parse_whole(value: Any) -> int:
    if not str(value).isdecimal() or int(value) >= 2**32:
        raise DataError(f"'{value}' is not a whole number from 0 up")
    return int(value)


def parse_k(value: Any) -> int | range | str:
    if isinstance(value, str) and value == "auto":
        return value
    if isinstance(value, range) and len(value) and value.step > 0 and value.start >= 2:
        return value
    first, _, last = str(value).partition("-")
    if str(value).isdecimal() and int(first) >= 1:
        return int(first)
    if first.isdecimal() and last.isdecimal() and 2 <= int(first) <= int(last) <= 1000:
        return range(int(first), int(last) + 1)
    raise DataError(f"'{value}' is not a count (3), a range to search (2-20) or auto")
