"""From a matrix to its clusters: prepare the rows, choose k, and cluster them."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ksil.auto import candidates
from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.partition import Partition
from ksil.auto.preparation import Preparation
from ksil.auto.progress import SILENT, Progress
from ksil.auto.sampling import FITTED_ROWS, PREPARING_ROWS, blocks_of, sample_rows
from ksil.errors import DataError
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps, fit_steps
from ksil.search import KChoice, choose_k


class Solution(NamedTuple):
    """The clusters of a matrix. Cluster 0 is the largest."""

    partition: Partition  # For raw rows.
    n_preparing: int  # How many of its steps make the prepared rows.
    prepared: np.ndarray
    labels: np.ndarray
    margins: np.ndarray
    choice: KChoice | None  # If k was searched for.
    candidate: Candidate


def solve(
    X: np.ndarray,
    preparation: Preparation,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
    progress: Progress = SILENT,
) -> Solution:
    """`k` is a count, a range to search or "auto"."""
    k = k if isinstance(k, range | str) else int(k)
    _require_rows(len(X), k)
    is_automatic = representation == "auto"
    if not (is_automatic and parts.unskew):
        preparation = preparation._replace(unskewing=())
    steps, count, choice = _prepare(X, preparation, k, seed, progress)
    prepared = np.concatenate([apply_steps(steps, X[rows]) for rows in blocks_of(X)])
    if preparation.is_embedding:  # The other voters judge by the axes' units.
        parts = replace(parts, voters=tuple(set(parts.voters) & {"directions"}))

    is_umap = representation == "umap"
    task = "Fitting UMAP" if is_umap else "Clustering"
    with progress.working(task, is_umap or len(X) > FITTED_ROWS):
        if is_automatic:
            found = candidates.automatic(prepared, count, seed, parts)
        else:
            found = candidates.represented(representation, prepared, count, seed)
        partition = Partition(found.steps, found.centers, found.shapes)
        partition, labels, margins = _largest_first(partition, prepared)
    partition = partition._replace(steps=steps + found.steps)
    return Solution(partition, len(steps), prepared, labels, margins, choice, found)


def _require_rows(n_rows: int, k: int | range | str) -> None:
    fewest = 3
    if isinstance(k, range):
        fewest = k[0] + 1
    elif isinstance(k, int):
        fewest = max(k, 2)
    if n_rows < fewest:
        raise DataError(f"There are {n_rows} row(s), too few for that k: it needs {fewest}.")


def _prepare(
    X: np.ndarray, preparation: Preparation, k: int | range | str, seed: int, progress: Progress
) -> tuple[list[tuple[str, State]], int, KChoice | None]:
    """Skewed columns are unskewed, unless the skew is that of far, well-separated clusters."""
    sample = X[sample_rows(len(X), PREPARING_ROWS, seed)]
    first, sample = fit_steps(list(preparation.steps[:1]), sample)
    rest, prepared = fit_steps(list(preparation.steps[1:]), sample)
    count, choice = _search(prepared, k, seed, progress)
    if preparation.unskewing:
        further, unskewed = fit_steps(list(preparation.unskewing), sample)
        is_skewed = dict(further)["unskew"]["unit"].any()
        if is_skewed and not candidates.is_strong(prepared, count, seed):
            return first + further, *_search(unskewed, k, seed, progress)
    return first + rest, count, choice


def _search(
    prepared: np.ndarray, k: int | range | str, seed: int, progress: Progress
) -> tuple[int, KChoice | None]:
    if isinstance(k, int):
        return k, None
    tried = k if isinstance(k, range) else None
    counting = partial(progress.counting, "Trying each k")
    choice = choose_k(prepared, tried, random_state=seed, progress=counting)
    return choice.k, choice


def _largest_first(
    partition: Partition, prepared: np.ndarray
) -> tuple[Partition, np.ndarray, np.ndarray]:
    """Clusters that have no row are dropped."""
    labels, margins = partition.assign(prepared)
    sizes = np.bincount(labels, minlength=len(partition.centers))
    if not sizes.all():
        return _largest_first(partition.reordered(np.flatnonzero(sizes)), prepared)
    order = np.argsort(-sizes, kind="stable")
    partition = partition.reordered(order)
    labels = np.argsort(order).astype(np.int32)[labels]
    if (is_tie := margins < 1e-9).any():  # A tie goes to the lower number, which has changed.
        labels[is_tie] = partition.assign(prepared[is_tie])[0]
    return partition, labels, margins
