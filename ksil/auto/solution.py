"""From a matrix to its clusters: prepare the rows, choose k, and cluster them."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ksil.auto.candidates import Candidate, is_strong
from ksil.auto.consensus import Parts
from ksil.auto.edits import Edit, Edited
from ksil.auto.k_choice import DeliveredChoice
from ksil.auto.k_search import KSearch
from ksil.auto.ordering import row_order
from ksil.auto.partition import Partition
from ksil.auto.preparation import Preparation
from ksil.auto.progress import SILENT, Progress
from ksil.auto.sampling import (
    FITTED_ROWS,
    PREPARING_ROWS,
    blocks_of,
    passes_for,
    sample_rows,
    searched_rows,
    voting_rows,
)
from ksil.auto.sizes import Sized, at_least, least_rows
from ksil.auto.ways import Default, Represented, Way
from ksil.errors import DataError
from ksil.preprocessing.scaling import State
from ksil.preprocessing.steps import apply_steps, fit_steps

_TRIED_FOR_STRENGTH = 9  # Values of k.


class Solution(NamedTuple):
    """The clusters of a matrix. Cluster 0 is the largest, until there are edits."""

    partition: Partition  # For raw rows.
    n_preparing: int  # How many of its steps make the prepared rows.
    prepared: np.ndarray
    labels: np.ndarray
    margins: np.ndarray
    choice: DeliveredChoice | None  # If k was searched for.
    candidate: Candidate
    alternatives: tuple[Candidate, ...]  # At other good values of k.
    order: np.ndarray  # Of the rows, by their values. Samples are drawn from it.
    edits: tuple[Edit, ...] = ()

    def with_edits(self, partition: Partition, *edits: Edit) -> Self:
        """The same rows under another partition of the prepared ones, with its edits."""
        labels, margins = Edited(partition, edits).assign(self.prepared)
        whole = partition._replace(steps=self.partition.steps[: self.n_preparing] + partition.steps)
        return self._replace(partition=whole, labels=labels, margins=margins, edits=edits)

    def then(self, edit: Edit) -> Self:
        """After one more edit."""
        of_prepared = self.partition._replace(steps=self.partition.steps[self.n_preparing :])
        return self.with_edits(of_prepared, *self.edits, edit)


def solve(
    X: np.ndarray,
    preparation: Preparation,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
    progress: Progress = SILENT,
    min_size: float = 0,
) -> Solution:
    """`k` is a count, a range to search or "auto". `min_size` is a share or a count."""
    k = k if isinstance(k, range | str) else int(k)
    _require_rows(len(X), k)
    least = least_rows(min_size, len(X), k)
    with passes_for(X):
        return _solve(X, preparation, k, representation, seed, parts, progress, least)


def _solve(
    X: np.ndarray,
    preparation: Preparation,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
    progress: Progress,
    least: int,
) -> Solution:
    is_automatic, is_umap = representation == "auto", representation == "umap"
    if not (is_automatic and parts.unskew):
        preparation = preparation._replace(unskewing=())
    order = row_order(X)
    steps = _prepare(X[order[sample_rows(len(X), PREPARING_ROWS, seed)]], preparation, k, seed)
    prepared = np.concatenate([apply_steps(steps, X[rows]) for rows in blocks_of(X)])

    size = max(FITTED_ROWS, 100 * k if isinstance(k, int) else 0) if is_automatic else len(X)
    fitted = order[sample_rows(len(X), size, seed)]
    # Again, since the numbers of equally common levels went by their names.
    fitted = fitted[row_order(prepared[fitted])]

    def new_way(rows: np.ndarray) -> Way:
        way: Way
        if is_automatic:
            way = Default(prepared[fitted], rows, seed, parts, preparation.is_embedding)
        else:
            with progress.working("Fitting UMAP", is_umap):
                way = Represented(prepared[fitted], rows, seed, representation)
        return Sized(way, prepared[fitted], seed, least / len(X)) if least else way

    choice, others = None, []
    if isinstance(k, int):
        way = new_way(voting_rows(len(fitted), k, seed))
    else:
        way = new_way(searched_rows(len(fitted), k, seed))
        search = KSearch(way, preparation.is_embedding, partial(progress.counting, "Trying each k"))
        choice = search.within(k) if isinstance(k, range) else search.unbounded()
        k, others = choice.k, list(map(search.candidate, choice.alternatives))
        if is_automatic and len(rows := voting_rows(len(fitted), k, seed)) > len(way.rows):
            way = new_way(rows)
    with progress.working("Clustering", len(X) > FITTED_ROWS):
        found, *others = (each._replace(rows=fitted[each.rows]) for each in [way.at(k), *others])
        found = at_least(found, prepared, least) if least else found
        partition, labels, margins = largest_first(found, prepared)
    partition = partition._replace(steps=steps + found.steps)
    placed = prepared, labels, margins
    return Solution(partition, len(steps), *placed, choice, found, tuple(others), order)


def _require_rows(n_rows: int, k: int | range | str) -> None:
    fewest = 3
    if isinstance(k, range):
        fewest = k[0] + 1
    elif isinstance(k, int):
        fewest = max(k, 2)
    if n_rows < fewest:
        raise DataError(f"There are {n_rows} row(s), too few for that k: it needs {fewest}.")


def _prepare(
    sample: np.ndarray, preparation: Preparation, k: int | range | str, seed: int
) -> list[tuple[str, State]]:
    """Skewed columns are unskewed, unless the skew is that of far, well-separated clusters."""
    first, sample = fit_steps(list(preparation.steps[:1]), sample)
    rest, prepared = fit_steps(list(preparation.steps[1:]), sample)
    if preparation.unskewing:
        further, _ = fit_steps(list(preparation.unskewing), sample)
        ks = [k] if isinstance(k, int) else k if isinstance(k, range) else range(2, len(sample))
        is_skewed = dict(further)["unskew"]["unit"].any()
        if is_skewed and not is_strong(prepared, ks[:_TRIED_FOR_STRENGTH], seed):
            return first + further
    return first + rest


def largest_first(
    found: Candidate, prepared: np.ndarray
) -> tuple[Partition, np.ndarray, np.ndarray]:
    """A candidate's partition of the prepared rows, with their labels and margins."""
    return _largest_first(found.partition, prepared)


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
