"""The settings that list names, such as `datasets=` and `methods=`."""

from typing import Any


def parse_names(value: Any) -> list[str]:
    """A setting's names, given as a list or with commas."""
    if value is None:
        return []
    names = [str(name) for name in value] if isinstance(value, list) else str(value).split(",")
    return list(dict.fromkeys(names or [""]))
