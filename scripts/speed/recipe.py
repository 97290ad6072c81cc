"""Times `ksil.cluster` beside what it replaces."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

import ksil
from experiments.display.summary import number
from experiments.display.table import Table
from scripts.speed.measuring import extra_megabytes, interleaved, timed

_SHAPES = [(3000, 20), (3000, 200), (3000, 1000), (100_000, 20), (10**6, 20)]
_K = 8
# n, d, blobs, their spread, k, and the rounds of timing.
_MANY = [(20_000, 50, 10, 1, 150, 3), (50_000, 10, 500, 3, 500, 1)]


def _restarts(X: np.ndarray) -> None:
    KMeans(_K, n_init=10, random_state=0).fit(scale(X))


def _with_trust(X: np.ndarray) -> None:
    ksil.cluster(X, _K).summary()


def _labels(X: np.ndarray, k: int) -> np.ndarray:
    return ksil.cluster(X, k).labels


def recipe() -> Table:
    rows = []
    for n, d in _SHAPES:
        X = make_blobs(n, d, centers=_K, cluster_std=1.8 * d**0.5, random_state=0)[0]
        works: dict[str, Any] = {
            "ksil.cluster": partial(ksil.cluster, X, _K),
            "… with stability and names": partial(_with_trust, X),
            "z-scores, KMeans ×10": partial(_restarts, X),
        }
        _with_trust(X[:3000])  # Compiles.
        sizes = list(map(extra_megabytes, works.values()))
        seconds = [each for each, _ in interleaved(works, 3).values()]
        cells = [f"{number(s, 2)} ({number(mb, 0)})" for s, mb in zip(seconds, sizes, strict=True)]
        rows.append([f"{n}, {d}", *cells])
    note = f"k = {_K}. The blobs overlap, so that the recipe takes its slowest way, the vote."
    return Table(
        "Seconds (peak extra megabytes) of the recipe", ["Data (n, d)", *works], rows, note
    )


def many_clusters() -> Table:
    rows = []
    for n, d, blobs, spread, k, rounds in _MANY:
        X, y = make_blobs(n, d, centers=blobs, cluster_std=spread, random_state=0)
        works: dict[str, Any] = {
            "ksil.cluster": partial(_labels, X, k),
            "KMeans ×10": partial(KMeans(k, n_init=10, random_state=0).fit_predict, X),
        }
        works["ksil.cluster"]()  # Compiles.
        results = interleaved(works, rounds).values()
        cells = [f"{each:.1f} ({adjusted_rand_score(y, labels):.3f})" for each, labels in results]
        rows.append([f"{n}, {d}, {k}", *cells])
    return Table("Seconds (ARI) of the recipe at a large k", ["Data (n, d, k)", *works], rows)


def report() -> Table:
    X = make_blobs(20_000, 20, centers=_K, cluster_std=8, random_state=0)[0]
    result = ksil.cluster(X, _K)
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        seconds = timed(partial(result.report, Path(folder, "page.html")))[0]
    row = ["20000, 20", number(seconds, 1), number(time.process_time() - began, 1)]
    note = "With the test of stability, and the import of the plotting libraries."
    return Table("Seconds of a report", ["Data (n, d)", "By the clock", "CPU"], [row], note)
