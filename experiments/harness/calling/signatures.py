"""Finds the names under which a class or a function takes k and the seed.

Where a signature leaves doubt it is refused, since a wrong guess would give a wrong score.
"""

import inspect
import re
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from experiments.harness.errors import UsageError


class _Role(NamedTuple):
    noun: str
    sure: str  # A pattern of the names that can mean nothing else.
    doubtful: str  # `k` may count neighbours, and `rng` may want a generator.
    fallback: str = ""


_ROLES = {
    "n_clusters": _Role(
        "the number of clusters",
        r"(n|nb|no|num|number|k)_?(of_?)?(clusters?|centers|centres|centroids|medoids)"
        r"|cluster_?(count|num|number)",
        r"k|clusters|centers|centres|(n|num)_?(classes|groups|clust)",
        "n_components",  # As in a mixture.
    ),
    "random_state": _Role("the seed", r"(r|random_?|rng_?)?seed", r"p?rng|generator"),
}


def parameters_of(code: Any, is_function: bool) -> dict[str, inspect.Parameter]:
    """The parameters of a constructor, or those of a function after the rows."""
    return dict(list(inspect.signature(code).parameters.items())[int(is_function) :])


def is_open(parameters: Mapping[str, inspect.Parameter]) -> bool:
    """Whether they end in **kwargs."""
    return any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def name_of(role: str, code: Any, is_function: bool, fixed: Collection[str]) -> str | None:
    """The parameter that stands for `n_clusters` or `random_state`, or None if there is none.

    The `fixed` parameters have their values from the config, and so raise no doubt.
    """
    noun, sure, doubtful, fallback = _ROLES[role]
    parameters = parameters_of(code, is_function)
    if role in parameters or role in fixed:
        return role
    if found := _matching(sure, parameters):
        return found[0]
    denial = f"`arguments: {{{role}: null}}`"
    if found := [name for name in _matching(doubtful, parameters) if name not in fixed]:
        raise UsageError(
            f"its parameter `{found[0]}` may or may not be {noun}. If it is, add "
            f"`arguments: {{{role}: {found[0]}}}` to the method's YAML, or else {denial}"
        )
    if is_open(parameters) and _may_hide(role, code, is_function):
        raise UsageError(
            f"it takes **kwargs, which may or may not include {noun}. Add "
            f"`arguments: {{{role}: NAME}}` to the method's YAML, or {denial} if it takes none"
        )
    if fallback in parameters:
        return fallback
    late = () if is_function else _names(getattr(code, "fit_predict", None))
    if found := _matching(f"{role}|{sure}|{doubtful}", late):
        raise UsageError(
            f"its fit_predict takes `{found[0]}`, but only the constructor is given {noun}. Move "
            f"it there, or add {denial} to the method's YAML"
        )
    return None


def _matching(pattern: str, names: Collection[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]


def _names(function: Any) -> list[str]:
    return list(inspect.signature(function).parameters) if inspect.isfunction(function) else []


def _may_hide(role: str, code: Any, is_function: bool) -> bool:
    """A library's class names all that it needs, unless it hands that to a base class."""
    file = getattr(sys.modules.get(getattr(code, "__module__", "")), "__file__", None) or ""
    if is_function or not {"site-packages", "dist-packages"} & set(Path(file).parts):
        return True
    return any(role in _names(vars(base).get("__init__")) for base in getattr(code, "__mro__", ()))
