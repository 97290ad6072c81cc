"""The contestants. Each fits 20 iterations from given centres, and returns how many it ran."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from ksil import KSil

ITERATIONS = 20
Fit = Callable[[np.ndarray, np.ndarray], int]


def estimators() -> dict[str, Callable[..., Any]]:
    """Those with scikit-learn's interface."""
    found = {"K-Sil": KSil, "Lloyd": KMeans, "Elkan": partial(KMeans, algorithm="elkan")}
    if importlib.util.find_spec("sklearnex"):
        from sklearnex.cluster import KMeans as IntelKMeans

        found["intelex"] = IntelKMeans
    return found


def _fit_estimator(estimator: Callable[..., Any], X: np.ndarray, centers: np.ndarray) -> int:
    return (
        estimator(len(centers), init=centers, n_init=1, max_iter=ITERATIONS, tol=0).fit(X).n_iter_
    )


def _fit_faiss(X: np.ndarray, centers: np.ndarray) -> int:
    import faiss

    unsampled = {"max_points_per_centroid": len(X), "min_points_per_centroid": 1}
    model = faiss.Kmeans(X.shape[1], len(centers), niter=ITERATIONS, **unsampled)
    model.train(X, init_centroids=centers)
    return len(model.iteration_stats or [])


def _fit_superkmeans(X: np.ndarray, centers: np.ndarray) -> int:
    """It takes no initial centres, so it alone starts elsewhere."""
    from superkmeans import SuperKMeans

    unsampled = {"sampling_fraction": 1.0, "max_points_per_cluster": len(X)}
    plain = {"hierarchical": False, "early_termination": False}
    model = SuperKMeans(len(centers), X.shape[1], iters=ITERATIONS, **unsampled, **plain)
    model.train(X)
    return len(model.iteration_stats)


def contestants(dtype: Any) -> dict[str, Fit]:
    found: dict[str, Fit] = {
        name: partial(_fit_estimator, make) for name, make in estimators().items()
    }
    for name, fit in (("faiss", _fit_faiss), ("superkmeans", _fit_superkmeans)):
        if dtype == np.float32 and importlib.util.find_spec(name):
            found[name] = fit
    return found
