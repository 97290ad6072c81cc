"""K-Sil: k-means in which a point pulls its centre in proportion to exp(τ · its margin).

The names in `__all__` are public, and so are those in `__all__` of `ksil.metrics` and
`ksil.errors`. Everything else is internal.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from ksil import _version
from ksil.kernels import notice as _notice

if TYPE_CHECKING:
    from ksil import errors, metrics
    from ksil.errors import DataError
    from ksil.estimator import KSil
    from ksil.recipe.cluster import cluster
    from ksil.recipe.estimator import AutoKSil
    from ksil.recipe.model import Assignment, Model
    from ksil.recipe.model_file import load
    from ksil.recipe.options import Options
    from ksil.recipe.result import Clustering
    from ksil.search import KChoice, choose_k

__version__ = _version.NUMBER
__all__ = [
    "Assignment",
    "AutoKSil",
    "Clustering",
    "DataError",
    "KChoice",
    "KSil",
    "Model",
    "Options",
    "choose_k",
    "cluster",
    "errors",
    "load",
    "metrics",
]

_HOMES = {
    "Assignment": "ksil.recipe.model",
    "AutoKSil": "ksil.recipe.estimator",
    "Clustering": "ksil.recipe.result",
    "DataError": "ksil.errors",
    "KChoice": "ksil.search",
    "KSil": "ksil.estimator",
    "Model": "ksil.recipe.model",
    "Options": "ksil.recipe.options",
    "choose_k": "ksil.search",
    "cluster": "ksil.recipe.cluster",
    "load": "ksil.recipe.model_file",
}


def _say_compiling() -> None:
    from ksil.support.terminal import notes, say

    if notes.is_terminal:
        say("K-Sil is compiling for this processor. That takes some seconds, and is done once.")


_notice.listeners.append(_say_compiling)


def __getattr__(name: str) -> Any:
    # On demand, because importing scikit-learn also imports pandas wherever that is installed.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name.isidentifier() and importlib.util.find_spec(f"ksil.{name}"):
        return importlib.import_module(f"ksil.{name}")
    raise AttributeError(f"module 'ksil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
