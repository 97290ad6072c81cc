"""The rows outside any far groups: their preparation, and their clusters at any k."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ksil.auto.consensus import ALL_INGREDIENTS, Ingredients
from ksil.auto.far_groups import FarGroup
from ksil.auto.k_search import DeliveredChoice, KSearch
from ksil.auto.preparation import Preparation, Prepared, prepared_sources
from ksil.auto.sampling import (
    FITTED_ROWS,
    PREPARING_ROWS,
    held_rows,
    n_searched_rows,
    n_voting_rows,
    row_order,
    sample_rows,
)
from ksil.auto.sizes import Sized, least_rows
from ksil.auto.ways import WAYS, Candidate, Task, Way
from ksil.preprocessing.gaps import from_donors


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


class Bulk:
    """`order` has all the rows of X by their values. A candidate's rows are places in X."""

    def __init__(
        self,
        X: np.ndarray,
        order: np.ndarray,
        groups: list[FarGroup],
        preparation: Preparation,
        k: int | range | str,
        settings: Settings,
        progress: Progress,
    ) -> None:
        self._settings, self._progress, self._preparation = settings, progress, preparation
        self._kind, seed, width = WAYS[settings.way], settings.seed, preparation.width(X)
        self._least_share = least_rows(settings.min_size, len(X), k) / len(X)
        for group in groups:
            order = order[~np.isin(order, group.rows)]
            preparation = preparation.keeping(group.columns, X.shape[1])
        size = held_rows(PREPARING_ROWS, width) if preparation.is_table else PREPARING_ROWS
        sample = X[order[sample_rows(len(order), size, seed)]]
        self.steps, self.screening = preparation.fit(sample, k, seed, settings.ingredients)

        prepared = Prepared(self.steps, X)
        size = max(held_rows(FITTED_ROWS, prepared.shape[1]), 100 * k if isinstance(k, int) else 0)
        rows = order[sample_rows(len(order), size if self._kind.is_automatic else len(X), seed)]
        fitted = prepared[rows]
        again = row_order(fitted)  # Since the numbers of equally common levels went by their names.
        self._rows, fitted = rows[again], fitted[again]
        self._fitted = from_donors(fitted) if settings.ingredients.donors else np.nan_to_num(fitted)
        self._ways: dict[int, Way] = {}

    def at(self, k: int) -> Candidate:
        size = n_voting_rows(k)
        if not self._kind.is_automatic:  # Its start is slow, and its sample is only for scoring.
            size = next(iter(self._ways), size)
        way = self._way(max([size, *self._ways]))
        with self._progress.working("Clustering", len(self._rows) >= FITTED_ROWS):
            return self._placed(way.at(k))

    def search(
        self, ks: range | str, n_groups: int
    ) -> tuple[Candidate, DeliveredChoice | None, list[Candidate]]:
        """The clusters at the best k, how it was chosen, and the clusters at other good k."""
        if n_groups and self.screening.is_formless and ks == "auto":
            return self.at(1), None, []
        way = self._way(n_searched_rows(ks))
        search = KSearch(way, partial(self._progress.counting, "Trying each k"))
        if isinstance(ks, range):
            choice = search.within([k - n_groups for k in ks if k > n_groups])
        else:
            choice = search.unbounded()
        others = [self._placed(search.candidate(k)) for k in choice.alternatives]
        return self.at(choice.k), choice.counting(n_groups), others

    def can_spare(self, n_groups: int, k: int) -> bool:
        """Whether the far groups get some of k clusters, as the bulk has no clear use for all."""
        if k <= n_groups:
            return False
        ks = [each for each in (k - n_groups, k) if each > 1]
        choice = KSearch(self._way(n_voting_rows(k)), iter).within(ks)
        is_best = choice.k == k and choice.silhouettes[-1] == choice.silhouettes.max()
        return not (is_best and choice.is_clear)

    def completed(self, rows: np.ndarray) -> np.ndarray:
        """Some of the fitted rows, by their places in X, as they were clustered."""
        return self._fitted[
            self._by_place[np.searchsorted(self._rows, rows, sorter=self._by_place)]
        ]

    @cached_property
    def _by_place(self) -> np.ndarray:
        return np.argsort(self._rows)

    def _placed(self, found: Candidate) -> Candidate:
        return found._replace(rows=self._rows[found.rows])

    def _way(self, size: int) -> Way:
        if (size := min(size, len(self._rows))) not in self._ways:
            kind, (_, seed, _, ingredients) = self._kind, self._settings
            rows, preparation = sample_rows(len(self._rows), size, seed), self._preparation
            sources = prepared_sources(dict(self.steps)) if preparation.is_table else None
            task = Task(self._fitted, rows, seed, preparation.is_embedding, ingredients, sources)
            with self._progress.working(kind.slow_start or "Clustering", bool(kind.slow_start)):
                way = kind(task)
            self._ways[size] = Sized(way, self._least_share) if self._least_share else way
        return self._ways[size]
