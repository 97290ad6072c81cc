"""What a user may ask of the recipe. The command's flags and `cluster`'s keywords are these."""

import csv
import inspect
import math
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from numbers import Integral
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from ksil.auto.settings import checked, one_of, parse_k, parse_representation, parse_whole
from ksil.columns.raw import folded
from ksil.errors import DataError
from ksil.tables.table import ReadOptions

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
_MOST_WEIGHT = 10_000


def parse_separator(value: Any) -> str:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(value, str(value))
    if not re.fullmatch(r'(?!["\r\n])[\0-\x7f]', separator):
        raise DataError(f"'{value}' is not one character, tab or space")
    return separator


def _name(value: Any) -> str:
    if not isinstance(value, str | Integral | os.PathLike):
        raise DataError(f"a {type(value).__name__} is not a name")
    return str(value)


def _several(value: Any) -> list[Any]:
    return list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, _several(value)))


def parse_order(value: Any) -> tuple[str, tuple[str, ...]]:
    """A column and its levels, from a pair or from COLUMN=low,mid,high."""
    column, given = value.partition("=")[::2] if isinstance(value, str) else value
    if isinstance(given, str):
        given = next(csv.reader([given], skipinitialspace=True))
    levels = tuple(level.strip() for level in _names(given))
    if len(levels) < 2 or not all(levels) or isinstance(given, set | frozenset):
        raise DataError(f"{value!r} is not a column and its levels, as in size=low,mid,high")
    if len(set(map(folded, levels))) < len(levels):
        raise DataError(f"{value!r} names a level twice")
    return str(column).strip(), levels


def _orders(value: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return tuple(map(parse_order, value.items() if hasattr(value, "items") else _several(value)))


def parse_name(value: Any) -> tuple[int, str]:
    number, name = value.partition("=")[::2] if isinstance(value, str) else value
    if not str(number).strip().isdecimal() or not str(name).strip():
        raise DataError(f"{value!r} is not a cluster's number and its name, as in 0=Regulars")
    return int(number), str(name).strip()


def parse_names(value: Any) -> tuple[tuple[int, str], ...]:
    """Clusters' numbers and names, from a mapping, from pairs, or from a list in order."""
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        raise DataError("give a list of names, or a mapping from clusters' numbers to names")
    items = list(value.items() if hasattr(value, "items") else value)
    return tuple(
        parse_name(item if isinstance(item, tuple) else (i, item)) for i, item in enumerate(items)
    )


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def parse_min_size(value: Any) -> float:
    is_percent = isinstance(value, str) and value.endswith("%")
    size = _number(value[:-1]) / 100 if is_percent else _number(value)
    if not (0 <= size < 1 or (size >= 1 and size % 1 == 0 and not is_percent)):
        raise DataError(f"'{value}' is not a share below 1 (0.05, or 5%) or a count of rows")
    return size


def parse_weight(value: Any) -> tuple[str, float]:
    column, weight = value.rpartition("=")[::2] if isinstance(value, str) else value
    if column == "" or not 0 < _number(weight) <= _MOST_WEIGHT:
        raise DataError(
            f"{value!r} is not a column and a weight above 0 and up to {_MOST_WEIGHT:,}, as in "
            "income=2. To leave a column out, drop it"
        )
    return str(column).strip(), _number(weight)


def _weights(value: Any) -> tuple[tuple[str, float], ...]:
    items = value.items() if hasattr(value, "items") else _several(value)
    if not all(isinstance(item, str | tuple) for item in items):
        raise DataError("give a mapping from columns to their weights")
    return tuple(map(parse_weight, items))


def _earlier(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if not hasattr(value, "_model"):
        raise DataError(f"a {type(value).__name__} is not a result, a model or a model's file")
    return value


def _flag(value: Any) -> bool:
    if value not in (True, False):
        raise DataError(f"'{value}' is not True or False")
    return bool(value)


KINDS_OF_DATA = ("table", "embedding")
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "k": parse_k,
    "kind": one_of(*KINDS_OF_DATA),
    "dates": _flag,
    "names": parse_names,
    "min_size": parse_min_size,
    "column_weights": _weights,
    "like": _earlier,
    "representation": parse_representation,
    "separator": parse_separator,
    "decimal": one_of(".", ","),
    **dict.fromkeys(["seed", "header_row"], parse_whole),
    "order": _orders,
    "skip_rows": lambda value: tuple(map(parse_whole, _several(value))),
    **dict.fromkeys(["use", "drop", "describe", "missing", "not_missing"], _names),
    **dict.fromkeys(["output", "report", "save"], lambda value: Path(_name(value))),
}


@dataclass(frozen=True, kw_only=True)
class Options(ReadOptions):
    """The options of `cluster` as one object, checked when it is made.

    Parameters
    ----------
    k, kind, label, text, use, drop, order, dates, representation, encoder, weights, seed, names
        What is clustered, and how. See `cluster`.
    describe, min_size, column_weights, like
        How the clusters are steered. See `cluster`.
    separator, decimal, encoding, sheet, header_row, skip_rows, missing, not_missing
        How a file is read. See `cluster`.
    output, report, save
        The files to write. See `cluster`.

    Examples
    --------
    >>> from ksil import Options
    >>> Options(k="2-5", drop="name").k
    range(2, 6)
    """

    k: int | range | str = "auto"
    kind: str | None = None
    label: str | None = None
    text: str | None = None
    use: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    order: tuple[tuple[str, tuple[str, ...]], ...] = ()
    dates: bool = False
    representation: str = "auto"
    encoder: str | None = None
    weights: str | None = None
    seed: int = 0
    names: tuple[tuple[int, str], ...] = ()
    describe: tuple[str, ...] = ()
    min_size: float = 0
    column_weights: tuple[tuple[str, float], ...] = ()
    like: Any = None
    output: Path | None = None
    report: Path | None = None
    save: Path | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            parse, value = _PARSERS.get(field.name, _name), getattr(self, field.name)
            object.__setattr__(self, field.name, checked(field.name, parse, value, field.default))
        if self.text is not None and self.use and self.kind != "embedding":
            raise DataError("Give either text or use, not both.")
        if both := set(self.missing) & set(self.not_missing):
            raise DataError(f"{min(both)!r} is given both as missing and as not missing.")

    @property
    def for_reading(self) -> ReadOptions:
        """Those of the options that say how cells are read."""
        return ReadOptions(**{each.name: getattr(self, each.name) for each in fields(ReadOptions)})

    @classmethod
    def of(cls, keywords: dict[str, Any]) -> Self:
        """Make options from a mapping, and name a key that is no option.

        Parameters
        ----------
        keywords : dict
            Options by name.

        Returns
        -------
        Options
        """
        _require_known(keywords)
        return cls(**keywords)


OPTION_NAMES = tuple(field.name for field in fields(Options))


def _require_known(keywords: dict[str, Any]) -> None:
    if unknown := sorted(set(keywords) - set(OPTION_NAMES)):
        raise TypeError(f"Unknown option '{unknown[0]}'. Choose from: {', '.join(OPTION_NAMES)}.")


def takes_options(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Name a misspelt option, and warn of one that this function has no use for.

    So one set of options can be given to both `cluster` and `predict`.
    """
    own = inspect.signature(function).parameters

    @wraps(function)
    def call(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        others = {name: keywords.pop(name) for name in list(keywords) if name not in own}
        _require_known(others)
        if others:
            message = (
                f"{function.__name__} ignores {', '.join(others)}, which only `cluster` takes."
            )
            warnings.warn(message, stacklevel=2)
        return function(*args, **keywords)

    return call
