"""The alias hook, which keeps released import paths and names working.

A package lists what it has moved or retired in `_compat/paths.py`, and registers that here. So no
live module carries an old name, and code in `_compat/` is loaded only when a program asks for it.
"""

import importlib
import sys
from functools import partial, wraps
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# An old path gives the very module of the new one. A package's entry covers its modules.
MOVED: dict[str, str] = {}
# By live module: a name or a `Class.member` that it once had, and its home as `module:name`.
FORMER_NAMES: dict[str, dict[str, str]] = {}
# By live module and class: the keywords that the constructor once took, each with its new name.
FORMER_KEYWORDS: dict[str, dict[str, dict[str, str]]] = {}


def register(package: str) -> None:
    """Take in the tables of a package's `_compat/paths.py`."""
    paths = importlib.import_module(f"{package}._compat.paths")
    MOVED.update(paths.MOVED)
    FORMER_NAMES.update(paths.FORMER_NAMES)
    for module, classes in getattr(paths, "FORMER_KEYWORDS", {}).items():
        FORMER_KEYWORDS[module] = classes
        FORMER_NAMES.setdefault(module, {})  # So that the hook loads it.
    for old, new in paths.MOVED.items():  # A package had its modules as attributes, too.
        parent, _, name = old.rpartition(".")
        if parent != package:
            FORMER_NAMES.setdefault(parent, {})[name] = f"{new}:"


class _FormerMember:
    """Stands in a class for a member that lives elsewhere, and imports it on first use."""

    def __init__(self, home: str) -> None:
        self._home = home

    def __get__(self, instance: Any, owner: type) -> Any:
        return resolve_name(self._home).__get__(instance, owner)


def _accept_former_keywords(owner: Any, new_names: dict[str, str]) -> None:
    initialise = owner.__init__

    @wraps(initialise)
    def __init__(self: Any, *args: Any, **keywords: Any) -> None:
        # A former keyword wins, since `dataclasses.replace` passes the new one beside it.
        for old in new_names.keys() & keywords.keys():
            keywords[new_names[old]] = keywords.pop(old)
        initialise(self, *args, **keywords)

    owner.__init__ = __init__


def _former_name(module: ModuleType, homes: dict[str, str], name: str) -> Any:
    if name == "__all__":  # For `import *`.
        return [each for each in [*vars(module), *homes] if not each.startswith("_")]
    if name not in homes:
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
    return resolve_name(homes[name])


class _LoaderWithFormerNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        homes = {}
        for name, home in FORMER_NAMES[module.__name__].items():
            owner, _, member = name.rpartition(".")
            if owner:
                setattr(getattr(module, owner), member, _FormerMember(home))
            else:
                homes[name] = home
        for owner, new_names in FORMER_KEYWORDS.get(module.__name__, {}).items():
            _accept_former_keywords(getattr(module, owner), new_names)
        vars(module)["__getattr__"] = partial(_former_name, module, homes)


class _AliasHook:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        is_moved_package = package in MOVED and sys.modules[package].__name__ != package
        if not (name in MOVED or name in FORMER_NAMES or is_moved_package):
            return None
        found = PathFinder.find_spec(name, path)
        if is_moved_package:
            new = MOVED.get(name, f"{MOVED[package]}.{last}")
        elif name in MOVED and not (found and found.origin):  # A user's own file comes first.
            new = MOVED[name]
        else:
            if found and name in FORMER_NAMES and type(found.loader) is SourceFileLoader:
                found.loader = _LoaderWithFormerNames(name, found.loader.path)
            return found
        return ModuleSpec(name, self, origin=new)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.origin)


sys.meta_path.insert(0, _AliasHook())
