"""What a user asked for, as a command or a call that asks for it again."""

import csv
import io
import shlex
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ksil.columns.encoded import Encoded
from ksil.option import declaration_of, flags_of
from ksil.recipe.options import Options

_ABOUT_FILES = ("output", "verbatim", "report", "save")
Edit = tuple[str, tuple[int, ...]]  # "merge" or "split", and its arguments.


class Request(NamedTuple):
    """It is shown to others, so it names no folder and no dropped column."""

    file: str | None  # None for data from a program.
    options: Options
    edits: tuple[Edit, ...] = ()

    @classmethod
    def of(cls, rows: Encoded, options: Options) -> Self:
        table, drop = rows.table.log or rows.table, list(options.drop)
        for i, name in enumerate(drop):
            for position in table.found([name]):
                if (number := str(position + 1)) not in table.names:
                    drop[i] = number
        like = options.like and (
            options.like.name if isinstance(options.like, Path) else "earlier.ksil"
        )
        file = table.path.resolve().name if table.path else None
        return cls(file, replace(options, drop=tuple(drop), like=like))

    def then(self, action: str, *numbers: int) -> Self:
        return self._replace(edits=(*self.edits, (action, numbers)))

    def at(self, k: int) -> Self:
        return self._replace(options=replace(self.options, k=k), edits=())

    def text(self, names: dict[int, str]) -> str:
        """`names` are the user's own for the clusters."""
        options = replace(self.options, names=tuple(sorted(names.items())))
        given = {
            each: value
            for each in fields(Options)
            if (value := getattr(options, each.name)) != each.default
            and each.name not in _ABOUT_FILES
        }
        if self.file is None:
            keywords = {each.name: _plain(value) for each, value in given.items()}
            renaming = f".rename({keywords.pop('names')})" if names else ""
            words = ["data", *(f"{name}={value!r}" for name, value in keywords.items())]
            edits = (f".{action}({', '.join(map(str, numbers))})" for action, numbers in self.edits)
            return f"ksil.cluster({', '.join(words)}){''.join(edits)}{renaming}"
        words = ["ksil", "cluster", f"./{self.file}" if self.file.startswith("-") else self.file]
        for each, value in given.items():
            for item in value if declaration_of(each).items else [value]:
                words += _flag(flags_of(each)[0], item)
        for action, numbers in self.edits:
            words += [f"--{action}", ("," if action == "merge" else "=").join(map(str, numbers))]
        return shlex.join(words)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return dict(value) if isinstance(value[0], tuple) else list(value)
    return str(value) if isinstance(value, Path) else value


def _flag(flag: str, value: Any) -> list[str]:
    if value is True:
        return [flag]
    return [f"{flag}={text}"] if (text := _typed(value)).startswith("-") else [flag, text]


def _typed(value: Any) -> str:
    match value:
        case range():
            return f"{value[0]}-{value[-1]}"
        case float():
            return repr(value).removesuffix(".0")
        case (key, tuple(levels)):
            csv.writer(line := io.StringIO(), lineterminator="").writerow(levels)
            return f"{key}={line.getvalue()}"
        case (key, item):
            return f"{key}={_typed(item)}"
    return "tab" if value == "\t" else str(value)
