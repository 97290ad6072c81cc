"""K-Sil: k-means in which a point pulls its centre in proportion to exp(τ · its margin)."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ksil.errors import DataError
    from ksil.estimator import KSil
    from ksil.recipe.estimator import AutoKSil
    from ksil.recipe.model import load
    from ksil.recipe.options import Options
    from ksil.recipe.result import Clustering, cluster
    from ksil.search import choose_k

__version__ = "0.1.0"
__all__ = ["AutoKSil", "Clustering", "DataError", "KSil", "Options", "choose_k", "cluster", "load"]
_HOMES = {
    "KSil": "ksil.estimator",
    "choose_k": "ksil.search",
    "DataError": "ksil.errors",
    "AutoKSil": "ksil.recipe.estimator",
    "load": "ksil.recipe.model",
    "Options": "ksil.recipe.options",
    **dict.fromkeys(["Clustering", "cluster"], "ksil.recipe.result"),
}


def __getattr__(name: str) -> Any:
    # On demand, because importing scikit-learn also imports pandas wherever that is installed.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ksil' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *__all__])
