"""K-Sil: k-means in which a point pulls its centre in proportion to exp(τ · its margin)."""

from ksil.estimator import KSil

__version__ = "0.1.0"
__all__ = ["KSil"]
