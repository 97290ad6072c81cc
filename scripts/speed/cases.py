"""The data that is timed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.datasets import make_blobs

from data_prep.prepare import prepare
from experiments.harness.catalogue import default_config
from experiments.harness.plan import Plan
from ksil.display.terminal import say
from ksil.errors import Unavailable

SHAPES = [(17898, 8, 2), (23800, 50, 151), (200000, 50, 77), (10**6, 16, 8), (10**5, 384, 256)]
_MIN_REAL_ROWS = 2000


class Case(NamedTuple):
    name: str
    X: np.ndarray
    k: int

    @property
    def start(self) -> np.ndarray:
        return self.X[np.random.default_rng(0).choice(len(self.X), self.k, replace=False)]


def synthetic(kind: str, dtype: Any, shapes: list[tuple[int, int, int]] = SHAPES) -> Iterator[Case]:
    """Two centres share each blob, so no method converges early. Noise has no clusters."""
    for n, d, k in shapes:
        if kind == "blobs":
            X = make_blobs(n, d, centers=k // 2, random_state=0)[0]
        else:
            X = np.random.default_rng(0).standard_normal((n, d))
        yield Case(f"{n}, {d}, {k}", X.astype(dtype), k)


def real() -> Iterator[Case]:
    """The paper's larger datasets, as the benchmark prepares them by default."""
    config = default_config()
    plan = Plan(config, config["experiment"])
    for name in plan.datasets:
        try:
            dataset = prepare(plan.recipe(name))
        except Unavailable as reason:
            say(f"Skipped {name}: {reason}")
            continue
        if len(dataset.X) > _MIN_REAL_ROWS:
            yield Case(name, dataset.X, dataset.n_classes)
