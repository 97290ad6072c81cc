"""What sets each cluster apart from the other rows, and a name that says so."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ksil.auto.sampling import spread_rows
from ksil.explain.phrases import key_phrases
from ksil.explain.profiles import ProfiledColumn
from ksil.explain.traits import Traits, telling_traits

MIN_EFFECT = 0.2
_MOST_COLUMNS = 6
_COMPARED_ROWS, _COMPARED_CELLS = 30_000, 1_000_000


def contrast_means(
    X: np.ndarray, labels: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cluster and column: its mean, the other rows' mean, and its effect.

    An effect is the cluster's mean less the overall one, in standard deviations.
    """
    members = sparse.csr_array((np.ones(len(X)), (labels, np.arange(len(X)))), (k, len(X)))
    totals, counts = members @ np.nan_to_num(X), members @ ~np.isnan(X)
    total, count = totals.sum(axis=0), counts.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread = np.sqrt(np.nansum((X - total / count) ** 2, axis=0) / count)
        effects = np.nan_to_num((totals / counts - total / count) / spread, posinf=0, neginf=0)
        return totals / counts, (total - totals) / (count - counts), effects


class Contrast(NamedTuple):
    """How a cluster stands out in one column: by its ranks, or by the share of one `level`."""

    column: ProfiledColumn
    level: int | None
    effect: float

    @property
    def words(self) -> str:
        return self.column.kind.trait(self.column.name, self.level, self.effect > 0)


class Sketch(NamedTuple):
    """What sets one cluster apart. No two clusters have the same name."""

    name: str
    contrasts: list[Contrast]  # One for each column, the strongest first.
    phrases: list[str]


def sketch_by_columns(
    columns: list[ProfiledColumn], width: int, labels: np.ndarray, k: int
) -> list[Sketch]:
    """Name a table's clusters. `width` is that of its matrix: a wide one has fewer rows read."""
    rows = spread_rows(labels, min(max(_COMPARED_CELLS // width, 1000), _COMPARED_ROWS))
    contrasts = _compare(columns, rows, labels[rows], k)
    traits = Traits(labels, k)
    options = (
        [traits.of(c.column, c.level, c.effect > 0) for c in own[: 2 * _MOST_COLUMNS] if c.effect]
        for own in contrasts
    )
    found = [telling_traits(own, traits, i) for i, own in enumerate(options)]
    words = [[trait.words for trait in own] for own in found]
    uses = Counter(map(frozenset, words))
    names = [_name(", ".join(own), i, uses[frozenset(own)]) for i, own in enumerate(words)]
    return [Sketch(name, own, []) for name, own in zip(names, contrasts, strict=True)]


def sketch_by_phrases(texts: pd.Series, labels: np.ndarray, k: int) -> list[Sketch]:
    """Name clusters of texts."""
    rows = spread_rows(labels, _COMPARED_ROWS)
    found = key_phrases(list(map(str, texts.iloc[rows].tolist())), labels[rows])
    terms = [found.get(cluster, []) for cluster in range(k)]
    names = _distinct_names(terms, 1)
    return [Sketch(name, [], own) for name, own in zip(names, terms, strict=True)]


def sketch_by_folders(folders: np.ndarray, labels: np.ndarray, k: int) -> list[Sketch]:
    """Name clusters of pictures, which have no words but the names of their folders."""
    terms = [list(_folders(folders[labels == cluster], folders)) for cluster in range(k)]
    return [Sketch(name, [], []) for name in _distinct_names(terms, 1)]


def _compare(
    columns: list[ProfiledColumn], rows: np.ndarray, labels: np.ndarray, k: int
) -> list[list[Contrast]]:
    """Each cluster's contrasts."""
    places: list[tuple[ProfiledColumn, int | None]] = [(c, None) for c in columns if not c.levels]
    numbers = np.reshape([column.values[rows] for column, _ in places], (-1, len(rows)))
    measures = list(pd.DataFrame(numbers.T).rank().to_numpy().T)
    for column in columns:
        values = column.values[rows]
        for level in range(len(column.levels)):
            places.append((column, level))
            measures.append(np.where(np.isnan(values), np.nan, values == level))
    if not places:
        return [[]] * k
    X = np.array(measures).T
    shares, _, effects = contrast_means(X, labels, k)
    coverage = contrast_means(1.0 * ~np.isnan(X), labels, k)[0]
    # A column that most of a cluster lacks says little of it. A level counts where it is common.
    is_level = np.array([level is not None for _, level in places])
    strengths = np.nan_to_num(np.where(is_level, effects * shares**0.5, np.abs(effects)) * coverage)

    contrasts = []
    for cluster in range(k):
        best: dict[ProfiledColumn, int] = {}
        for i in np.argsort(-strengths[cluster], kind="stable").tolist():
            best.setdefault(places[i][0], i)
        contrasts.append([Contrast(*places[i], float(effects[cluster, i])) for i in best.values()])
    return contrasts


def _folders(own: np.ndarray, every: np.ndarray) -> Iterator[str]:
    common = Counter(own.tolist()).most_common(2) if (every != every[0]).any() else []
    if common and 2 * common[0][1] > len(own):
        yield f"mostly {common[0][0]}"
    elif common and 2 * sum(count for _, count in common) > len(own):
        yield f"{common[0][0]} and {common[1][0]}"


def _distinct_names(terms: list[list[str]], fewest: int) -> list[str]:
    """Names that would be the same get a further term each, or else their numbers."""
    names = [", ".join(own[:fewest]) for own in terms]
    for count in (fewest + 1, fewest + 2):
        uses = Counter(names)
        names = [
            ", ".join(own[:count]) if uses[n] > 1 else n
            for n, own in zip(names, terms, strict=True)
        ]
    uses = Counter(names)
    return [_name(name, i, uses[name]) for i, name in enumerate(names)]


def _name(words: str, cluster: int, n_uses: int) -> str:
    return f"cluster {cluster}" if not words else words if n_uses == 1 else f"{words} ({cluster})"
