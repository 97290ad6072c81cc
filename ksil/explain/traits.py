"""The statements from which a cluster's name is made. Together they hold for most of its rows."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ksil.auto.sampling import spread_rows
from ksil.explain.profiles import ProfiledColumn

_MOST = 0.55  # Of a cluster's rows. A gap counts against.
_LEAD = 0.1  # Over the share among the other rows.
_CHECKED_ROWS = 100_000
_USUAL_TRAITS, _MOST_TRAITS = 2, 3
_ECHO = 0.75  # A trait that correlates this much with one in the name would only repeat it.


class Trait(NamedTuple):
    words: str
    holds: np.ndarray  # For each of the checked rows.
    shares: np.ndarray  # Of each cluster.


class Traits:
    """High means above the whole table's median, and very high above its upper quartile."""

    def __init__(self, labels: np.ndarray, k: int) -> None:
        self._rows = spread_rows(labels, _CHECKED_ROWS)
        self._labels = labels[self._rows]
        self.sizes = np.bincount(self._labels, minlength=k)
        self.of = cache(self._of)

    def shares(self, holds: np.ndarray) -> np.ndarray:
        return np.bincount(self._labels[holds], minlength=len(self.sizes)) / self.sizes.clip(1)

    def _of(self, column: ProfiledColumn, level: int | None, is_high: bool) -> list[Trait]:
        """The ways to say that a cluster stands out so, the plainest first."""
        values, words = column.values[self._rows], column.kind.trait(column.name, level, is_high)
        if level is not None:
            found = {words: values == level}
        else:
            low, median, high = np.nanquantile(values, [0.25, 0.5, 0.75])
            found = {
                words: values > median if is_high else values < median,
                f"very {words}": values > high if is_high else values < low,
            }
            if median == (np.nanmax(values) if is_high else np.nanmin(values)):  # As of no debt.
                found = {f"{column.name} {column.show(median)}": values == median}
        return [Trait(said, holds, self.shares(holds)) for said, holds in found.items()]


def telling_traits(options: list[list[Trait]], traits: Traits, cluster: int) -> list[Trait]:
    """At most one of each column's traits. The columns come with the most telling first."""
    chosen: dict[int, Trait] = {}

    def with_one(column: int, trait: Trait) -> np.ndarray:
        others = [each.holds for i, each in chosen.items() if i != column]
        return traits.shares(np.logical_and.reduce([trait.holds, *others]))

    true = [
        (column, trait)
        for column, own in enumerate(options)
        for trait in own
        if trait.shares[cluster] >= _MOST and _leads(trait, traits.sizes, cluster)
    ]
    shares = np.ones(len(traits.sizes))
    for column, trait in true:
        is_new = column not in chosen and not any(_echoes(trait, t) for t in chosen.values())
        if (
            len(chosen) < _USUAL_TRAITS
            and is_new
            and (both := with_one(column, trait))[cluster] >= _MOST
        ):
            chosen[column], shares = trait, both

    # While the name fits another cluster too, add or sharpen the trait that parts them best.
    while (is_confused := (shares > 0.5) & (np.arange(len(shares)) != cluster)).any():
        trials = [
            (column, trait, with_one(column, trait))
            for column, trait in true
            if column in chosen or len(chosen) < _MOST_TRAITS
        ]
        n_others = np.count_nonzero(shares > 0.5)
        trials = [t for t in trials if t[2][cluster] >= _MOST and (t[2] > 0.5).sum() < n_others]
        if not trials:
            break
        column, trait, shares = max(trials, key=lambda t: t[2][cluster] - t[2][is_confused].mean())
        chosen[column] = trait
    return list(chosen.values())


def _leads(trait: Trait, sizes: np.ndarray, cluster: int) -> bool:
    own = trait.shares[cluster]
    n_others = sizes.sum() - sizes[cluster]
    return n_others > 0 and own - (trait.shares @ sizes - own * sizes[cluster]) / n_others >= _LEAD


def _echoes(first: Trait, second: Trait) -> bool:
    step = 1 + len(first.holds) // 2000
    pair = np.array([first.holds[::step], second.holds[::step]], float)
    return bool(np.ptp(pair, axis=1).all() and np.corrcoef(pair)[0, 1] > _ECHO)
