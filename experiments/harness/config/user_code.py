"""Finds the code that a config names, also in the user's config folder."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from experiments.harness.errors import UsageError
from ksil.support.cache import digest


def own_name(module: str, folder: str | None) -> str:
    """The import path of the folder's file for `module`, or `module` if it has none.

    Where the plain name is taken, the file gets a package of its own. Elsewhere the plain name
    stays, so that the processes that a user's estimator starts can import it too.
    """
    place = Path(folder or "", *module.split("."))
    if not folder or not (place.with_suffix(".py").exists() or (place / "__init__.py").exists()):
        return module
    if folder not in sys.path:
        sys.path.append(folder)
    importlib.invalidate_caches()
    top = module.partition(".")[0]
    plain = importlib.util.find_spec(top)
    theirs = PathFinder.find_spec(top, [folder])
    if plain and theirs and plain.origin == theirs.origin:
        return module
    spec = ModuleSpec(f"ksil_config_{digest(folder)}", None, is_package=True)
    spec.submodule_search_locations = [folder]
    sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec))
    return f"{spec.name}.{module}"


def locate(path: str, folder: str | None = None) -> Any:
    """The class or function at this import path: the folder's, or else the installed one."""
    module, _, name = path.rpartition(".")
    try:
        theirs = getattr(importlib.import_module(own_name(module, folder)), name, None)
        return theirs or getattr(importlib.import_module(module), name)
    except Exception as error:  # Importing runs the user's code.
        raise UsageError(f"{path} cannot be imported: {error}.") from error
