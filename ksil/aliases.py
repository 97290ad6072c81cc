"""Keeps released import paths working. An old path gives the very module of the new one."""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {  # A package's entry covers its modules.
    **{f"data_prep.{name}": f"ksil.{name}" for name in ("cache", "errors", "network", "tables")},
    **{f"data_prep.{name}": f"ksil.preprocessing.{name}" for name in ("encoders", "steps")},
    **{f"ksil.command.{n}": f"ksil.recipe.{n}" for n in ("fitting", "model", "outputs", "summary")},
    "ksil.command.report": "ksil.report",
    "ksil.report.traits": "ksil.recipe.traits",
    "ksil.command.terminal": "ksil.display.terminal",
    "experiments.harness.job": "experiments.job",
    "experiments.display.console": "ksil.display.terminal",
}


class _Alias:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        if name in MOVED and not getattr(PathFinder.find_spec(name, path), "origin", None):
            new = MOVED[name]  # A user's own file of that name comes first.
        elif package in MOVED and sys.modules[package].__name__ != package:
            new = f"{MOVED[package]}.{last}"
        else:
            return None
        return ModuleSpec(name, self, origin=new)  # type: ignore[arg-type]

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(module.__spec__.origin)  # type: ignore


sys.meta_path.insert(0, _Alias())
