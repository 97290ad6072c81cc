"""What a user may ask of the recipe. The command's flags and `cluster`'s keywords are these."""

import inspect
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ksil.auto.ways import WAYS
from ksil.columns.options import ColumnOptions
from ksil.errors import DataError, printable
from ksil.option import (
    declaration_of,
    number_or_nan,
    one_of,
    option,
    parse_name,
    parse_switch,
    parse_whole,
)


def _parse_k(value: Any) -> int | range | str:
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


def _parse_cluster_name(value: Any) -> tuple[int, str]:
    number, name = value.partition("=")[::2] if isinstance(value, str) else value
    if not str(number).strip().isdecimal() or not str(name).strip():
        raise DataError(f"{value!r} is not a cluster's number and its name, as in 0=Regulars")
    return int(number), str(name).strip()


def _numbered(names: Any) -> list[tuple[Any, Any]]:
    """From a mapping, from pairs, or from a list in order."""
    if isinstance(names, str) or not hasattr(names, "__iter__"):
        raise DataError("give a list of names, or a mapping from clusters' numbers to names")
    items = names.items() if hasattr(names, "items") else names
    return [item if isinstance(item, tuple) else (i, item) for i, item in enumerate(items)]


def _parse_min_size(value: Any) -> float:
    is_percent = isinstance(value, str) and value.endswith("%")
    size = number_or_nan(value[:-1]) / 100 if is_percent else number_or_nan(value)
    if not (0 <= size < 1 or (size >= 1 and size % 1 == 0 and not is_percent)):
        raise DataError(f"'{value}' is not a share below 1 (0.05, or 5%) or a count of rows")
    return size


def _parse_path(value: Any) -> Path:
    return Path(parse_name(value))


def _parse_like(value: Any) -> Any:
    return Path(value) if isinstance(value, str | os.PathLike) else value


@dataclass(frozen=True, kw_only=True)
class Options(ColumnOptions):
    """The options of `cluster` as one object, checked when it is made.

    It takes each keyword of `cluster`, which explains them.

    Examples
    --------
    >>> from ksil import Options
    >>> Options(k="2-5", drop="name").k
    range(2, 6)
    """

    k: int | range | str = option(
        "auto", _parse_k, "a count, a range (2-20), or auto", "K", flags=("-k",)
    )
    representation: str = option(
        "auto", lambda name: one_of(*WAYS)(name), f"one of: {', '.join(WAYS)}", "WAY"
    )
    seed: int = option(0, parse_whole, "the same seed gives the same clusters", "N")
    min_size: float = option(0, _parse_min_size, "of a cluster: a share, or a count", "SIZE")
    like: Any = option(None, _parse_like, "keep this model's numbers and names", "MODEL")
    names: tuple[tuple[int, str], ...] = option(
        (),
        _parse_cluster_name,
        "your name for cluster N",
        "N=NAME",
        flags=("--name",),
        items=_numbered,
        is_for_predict=True,
    )
    output: Path | None = option(
        None,
        _parse_path,
        ".csv, .tsv, .xlsx, .parquet, .jsonl, or - for CSV to a pipe "
        "(default: NAME_clustered, here)",
        "FILE",
        flags=("-o", "--output"),
        is_for_predict=True,
    )
    verbatim: bool = option(
        False,
        parse_switch,
        "copy a text such as =1+1 to CSV as it is, though a spreadsheet would run it",
        is_for_predict=True,
    )
    report: Path | None = option(None, _parse_path, "write a page about the clusters", "PAGE.html")
    save: Path | None = option(None, _parse_path, "save the model for `ksil predict`", "MODEL")


def require_known(names: Iterable[str]) -> None:
    known = [each.name for each in fields(Options)]
    if unknown := sorted(set(names) - set(known)):
        raise TypeError(f"Unknown option '{unknown[0]}'. Choose from: {', '.join(known)}.")


def options_for_predict(method: str, given: dict[str, Any]) -> Options:
    """Any that only concern a fit get a warning, so that one set of options can serve both."""
    require_known(given)
    own = {each.name for each in fields(Options) if declaration_of(each).is_for_predict}
    if others := [name for name in given if name not in own]:
        warn(f"{method} ignores {', '.join(others)}, which only `cluster` takes.", UserWarning)
    return Options(**{name: given[name] for name in own & given.keys()})


def warn(message: str, category: type[Warning]) -> None:
    """Point at the user's own line, however deep in K-Sil this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ksil."):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)
