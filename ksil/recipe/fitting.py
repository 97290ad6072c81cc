"""The recipe's core: prepare, choose k and a representation, and fit with restarts."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ksil.agreement import modularity, neighbour_graph
from ksil.display.terminal import counting, working
from ksil.errors import DataError
from ksil.estimator import KSil
from ksil.preprocessing.steps import (
    PREPARATIONS,
    REPRESENTATIONS,
    State,
    Step,
    apply_step,
    fit_step,
    parse_step,
)
from ksil.recipe.model import Model, Source
from ksil.recipe.representation import to_keep, to_try
from ksil.search import KChoice, choose_k

RESTARTS, SELECT_BY = 10, "inertia"
_RESTART_ROWS = 100_000


class Fitted(NamedTuple):
    model: Model
    prepared: np.ndarray  # The rows before any further representation.
    choice: KChoice | None
    representation: str
    remarks: list[str]


def _fit_steps(steps: list[Step], X: np.ndarray) -> tuple[list[tuple[str, State]], np.ndarray]:
    """The output is that of applying each step, so that `ksil predict` gives the same."""
    fitted = []
    for step in steps:
        name, state = parse_step(step)[0], fit_step(step, X)[1]
        fitted.append((name, state))
        X = apply_step(name, state, X)
    return fitted, np.ascontiguousarray(X)


def _fit_ksil(X: np.ndarray, k: int, seed: int) -> KSil:
    """On many rows the restarts run on a sample, and only the best goes on to all of them."""
    restarted = KSil(k, n_init=RESTARTS, select_by=SELECT_BY, random_state=seed)
    size = max(_RESTART_ROWS, 100 * k)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # `fit` says so in its own words.
        if len(X) <= size:
            return restarted.fit(X)
        sample = X[np.sort(np.random.default_rng(seed).choice(len(X), size, replace=False))]
        return KSil(k, init=restarted.fit(sample).cluster_centers_).fit(X)


def fit(source: Source, X: np.ndarray, k: int | range, representation: str, seed: int) -> Fitted:
    fewest = k[0] + 1 if isinstance(k, range) else max(k, 2)
    if len(X) < fewest:
        raise DataError(f"There are {len(X)} row(s), too few for that k: it needs {fewest}.")
    steps, prepared = _fit_steps(PREPARATIONS.get(source.kind, []), X)
    choice = None
    if isinstance(k, range):
        # Before any UMAP, which draws clumps even in noise.
        choice = choose_k(
            prepared, k, random_state=seed, progress=partial(counting, "Trying each k")
        )
        k = choice.k

    fits = {}
    for name in to_try(representation, len(X), k):
        task = "Fitting UMAP (--representation as-is skips it)" if name == "umap" else "Clustering"
        with working(task, name == "umap" or len(X) > _RESTART_ROWS):
            further, represented = _fit_steps(REPRESENTATIONS[name], prepared)
            fits[name] = further, _fit_ksil(represented, k, seed)
    best, remarks = next(iter(fits)), []
    if len(fits) > 1:
        graph = neighbour_graph(prepared)
        scores = {name: modularity(graph, ksil.labels_) for name, (_, ksil) in fits.items()}
        best = to_keep(scores)
        listing = ", ".join(f"{name} {score:.3f}" for name, score in scores.items())
        remarks.append(
            f"Representation: {best}, whose clusters keep neighbours together best ({listing})."
        )

    further, ksil = fits[best]
    if best == "umap":
        remarks.append("Margins are measured after UMAP, which makes any clusters look crisper.")
    if not ksil.converged_:
        remarks.append(f"The centres were still moving after {ksil.n_iter_} iterations.")
    sizes = np.bincount(ksil.labels_, minlength=k)
    if not sizes.all():
        remarks.append(
            f"Only {np.count_nonzero(sizes)} cluster(s) were found: too few rows differ."
        )
    by_size = np.argsort(-sizes, kind="stable")
    model = Model(source, steps + further, ksil.cluster_centers_[by_size])
    return Fitted(model, prepared, choice, best, remarks)
