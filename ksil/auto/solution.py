"""From a matrix to its clusters: prepare the rows, choose k, and cluster them."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ksil.auto.consensus import ALL_INGREDIENTS, Ingredients
from ksil.auto.k_search import DeliveredChoice, KSearch
from ksil.auto.partition import Partition
from ksil.auto.preparation import Preparation, prepared_blocks
from ksil.auto.sampling import (
    FITTED_ROWS,
    PREPARING_ROWS,
    passes_for,
    row_order,
    sample_rows,
    searched_rows,
    voting_rows,
)
from ksil.auto.sizes import Sized, at_least, least_rows
from ksil.auto.ways import WAYS, Candidate, Task, Way
from ksil.errors import DataError
from ksil.preprocessing.steps import FittedSteps


class Progress(NamedTuple):
    """How long work is shown. Nothing here prints: the caller supplies the display."""

    # (task, is_long): a context around one piece of work.
    working: Callable[[str, bool], AbstractContextManager[None]] = lambda *_: nullcontext()
    # (task, items): the items, as the work goes through them.
    counting: Callable[[str, list[int]], Iterable[int]] = lambda _, items: items


class Settings(NamedTuple):
    """How the clusters are to be found, whatever their number."""

    way: str = "auto"  # A key of `WAYS`.
    seed: int = 0
    min_size: float = 0  # A share or a count.
    ingredients: Ingredients = ALL_INGREDIENTS


_SILENT = Progress()


@dataclass(frozen=True)
class Solution:
    """The clusters of a matrix. Cluster 0 is the largest, until there are edits."""

    settings: Settings
    is_embedding: bool
    order: np.ndarray  # Of the rows, by their values. Samples are drawn from it.
    preparation: FittedSteps
    prepared: np.ndarray
    partition: Partition
    labels: np.ndarray
    margins: np.ndarray
    candidate: Candidate  # What the partition began as.
    choice: DeliveredChoice | None = None  # If k was searched for.
    alternatives: tuple[Candidate, ...] = ()  # At other good values of k.
    is_steered: bool = False  # By a merge or a split, of this fit or of one that it is like.

    def under(self, partition: Partition) -> Self:
        """The same rows in other clusters."""
        labels, margins = partition.assign(self.prepared)
        return replace(self, partition=partition, labels=labels, margins=margins, alternatives=())


def solve(
    X: np.ndarray,
    preparation: Preparation,
    k: int | range | str,
    settings: Settings,
    progress: Progress = _SILENT,
) -> Solution:
    """`k` is a count, a range to search or "auto"."""
    k = k if isinstance(k, range | str) else int(k)
    _require_rows(len(X), k)
    least, seed = least_rows(settings.min_size, len(X), k), settings.seed
    kind, is_embedding = WAYS[settings.way], preparation.is_embedding
    if not (kind.is_automatic and settings.ingredients.unskew):
        preparation = preparation._replace(unskewing=())

    with passes_for(X):
        order = row_order(X)
        steps = preparation.fit(X[order[sample_rows(len(X), PREPARING_ROWS, seed)]], k, seed)
        prepared = np.concatenate(list(prepared_blocks(steps, X)))

        size = max(FITTED_ROWS, 100 * k if isinstance(k, int) else 0)
        fitted = order[sample_rows(len(X), size if kind.is_automatic else len(X), seed)]
        # Again, since the numbers of equally common levels went by their names.
        fitted = fitted[row_order(prepared[fitted])]

        def new_way(rows: np.ndarray) -> Way:
            with progress.working(kind.slow_start or "Clustering", bool(kind.slow_start)):
                way = kind(Task(prepared[fitted], rows, seed, is_embedding, settings.ingredients))
            return Sized(way, least / len(X)) if least else way

        choice, others = None, []
        if isinstance(k, int):
            way = new_way(voting_rows(len(fitted), k, seed))
        else:
            way = new_way(searched_rows(len(fitted), k, seed))
            search = KSearch(way, partial(progress.counting, "Trying each k"))
            choice = search.within(k) if isinstance(k, range) else search.unbounded()
            k, others = choice.k, list(map(search.candidate, choice.alternatives))
            if kind.is_automatic and len(rows := voting_rows(len(fitted), k, seed)) > len(way.rows):
                way = new_way(rows)

        with progress.working("Clustering", len(X) > FITTED_ROWS):
            found, *others = (c._replace(rows=fitted[c.rows]) for c in [way.at(k), *others])
            found = at_least(found, prepared, least) if least else found
            partition, labels, margins = largest_first(found.partition, prepared)
    return Solution(
        settings=settings,
        is_embedding=is_embedding,
        order=order,
        preparation=steps,
        prepared=prepared,
        partition=partition,
        labels=labels,
        margins=margins,
        candidate=found,
        choice=choice,
        alternatives=tuple(others),
    )


def _require_rows(n_rows: int, k: int | range | str) -> None:
    fewest = 3
    if isinstance(k, range):
        fewest = k[0] + 1
    elif isinstance(k, int):
        fewest = max(k, 2)
    if n_rows < fewest:
        raise DataError(f"There are {n_rows} row(s), too few for that k: it needs {fewest}.")


def largest_first(
    partition: Partition, prepared: np.ndarray
) -> tuple[Partition, np.ndarray, np.ndarray]:
    """The partition without its empty clusters, and the rows' labels and margins."""
    labels, margins = partition.assign(prepared)
    sizes = np.bincount(labels, minlength=len(partition.centers))
    if not sizes.all():
        return largest_first(partition.reordered(np.flatnonzero(sizes)), prepared)
    order = np.argsort(-sizes, kind="stable")
    partition = partition.reordered(order)
    labels = np.argsort(order).astype(np.int32)[labels]
    if (is_tie := margins < 1e-9).any():  # A tie goes to the lower number, which has changed.
        labels[is_tie] = partition.assign(prepared[is_tie])[0]
    return partition, labels, margins
