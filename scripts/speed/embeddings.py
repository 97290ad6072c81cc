"""Times large k on real embeddings, beside the libraries that are made for that."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from experiments.display.summary import mark_best, number
from experiments.display.table import Table
from ksil import KSil
from ksil.core.points import LocalPoints
from scripts.speed import peers
from scripts.speed.cases import Case, embeddings
from scripts.speed.measuring import extra_megabytes, interleaved

_KS = (64, 512, 2048)
_PEERS = ("Lloyd", "intelex", "faiss", "superkmeans")
_SIZE = 10


def tables() -> Iterator[Table]:
    if not len(X := embeddings()):
        return
    yield _iterations(X, rounds=3, names=_PEERS)
    yield _whole_fits(X)
    yield _iterations(_blended(X), rounds=1, names=_PEERS[2:])


def _blended(X: np.ndarray) -> np.ndarray:
    """Ten times the rows. Each lies between a real one and another of its neighbourhood."""
    rng = np.random.default_rng(0)
    order = np.argsort(KSil(len(X) // 30, max_iter=3, random_state=0).fit_predict(X), kind="stable")
    parts = [X]
    for shift in range(1, _SIZE):
        share = rng.uniform(0.2, 0.5, (len(X), 1)).astype(np.float32)
        blend = (1 - share) * X[order] + share * X[np.roll(order, shift)]
        parts.append(blend / np.linalg.norm(blend, axis=1, keepdims=True))
    return rng.permutation(np.concatenate(parts))


def _iterations(X: np.ndarray, rounds: int, names: tuple[str, ...]) -> Table:
    fits = {n: fit for n, fit in peers.contestants(X.dtype).items() if n in ("K-Sil", *names)}
    rows: list[list[str]] = []
    for k in _KS:
        works: dict[str, Any] = {
            name: partial(fit, X, Case("", X, k).start) for name, fit in fits.items()
        }
        if not rows:
            works["K-Sil"]()  # Compiles.
        memory = extra_megabytes(works["K-Sil"])
        results = interleaved(works, rounds).values()
        own, *others = seconds = [each * peers.ITERATIONS / n_iter for each, n_iter in results]
        lead = min(others, default=np.nan) / own
        cells = mark_best(seconds, lowest=True, decimals=2)
        rows.append([str(k), *cells, number(lead, 2), number(memory, 0)])
    title = f"Seconds for twenty iterations on {len(X):,} × {X.shape[1]} embeddings"
    header = ["k", *fits, "Speed-up", "K-Sil's extra MB"]
    return Table(title, header, rows, f"X has {X.nbytes / 1e6:.0f} MB.")


def _faiss(X: np.ndarray, k: int, **settings: int) -> np.ndarray:
    import faiss

    model = faiss.Kmeans(X.shape[1], k, min_points_per_centroid=1, **settings)
    model.train(X)
    return np.asarray(model.centroids)


def _superkmeans(X: np.ndarray, k: int) -> np.ndarray:
    from superkmeans import SuperKMeans

    return np.asarray(SuperKMeans(k, X.shape[1]).train(X))


def _ksil(X: np.ndarray, k: int, **settings: Any) -> np.ndarray:
    return KSil(k, random_state=0, **settings).fit(X).cluster_centers_


def _whole_fits(X: np.ndarray) -> Table:
    fits: dict[str, Callable[..., np.ndarray]] = {
        "K-Sil, swap": partial(_ksil, init="swap"),
        "K-Sil": _ksil,
    }
    if importlib.util.find_spec("faiss"):
        unsampled: dict[str, Any] = {"niter": peers.ITERATIONS, "max_points_per_centroid": len(X)}
        fits |= {"faiss, 20 iterations": partial(_faiss, **unsampled), "faiss, default": _faiss}
    if importlib.util.find_spec("superkmeans"):
        fits["superkmeans, default"] = _superkmeans
    rows, points = [], LocalPoints(X)
    for k, rounds in zip(_KS, (3, 3, 1), strict=True):
        works: dict[str, Any] = {name: partial(fit, X, k) for name, fit in fits.items()}
        results = interleaved(works, rounds).values()
        cells = [f"{each:.2f} ({points.assign(centers).inertia:,.0f})" for each, centers in results]
        rows.append([str(k), *cells])
    return Table("Seconds (inertia) of a whole fit on the embeddings", ["k", *fits], rows)
