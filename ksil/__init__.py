"""K-Sil: k-means in which a point pulls its centre in proportion to exp(τ · its margin)."""

from typing import Any

from ksil.estimator import KSil

__version__ = "0.1.0"
__all__ = ["KSil", "choose_k"]


def __getattr__(name: str) -> Any:
    if name == "choose_k":  # On demand: it loads scikit-learn's metrics, which a fit does not need.
        from ksil.search import choose_k

        return choose_k
    raise AttributeError(f"module 'ksil' has no attribute {name!r}")
