"""The vote that the default takes where plain K-Sil finds no well-separated clusters.

Three clusterings see the rows in three ways, and so fail on different data. K-Sil on their labels
gives the consensus, and a Gaussian for each of its clusters then serves for any row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ksil.auto import gaussians
from ksil.auto.gaussians import Gaussians
from ksil.preprocessing.neighbour_graph import smoothed
from ksil.preprocessing.steps import State

NEIGHBOURS, _ROUNDS = 15, 4
_GRAPH_DIMENSIONS, _SHAPE_DIMENSIONS = 50, 30
_FULL_FLOOR, _DIAGONAL_FLOOR = 0.01, 0.1  # Of the columns' mean variance.
_TYPICAL_GAP = 2**0.5  # Between two z-scores. By range, no flag counts for more.
VOTERS = ("z-scores", "ranges", "directions")
Clusterer = Callable[[np.ndarray, int], np.ndarray]


@dataclass(frozen=True)
class Parts:
    """The default's parts. The benchmark leaves each out in turn, to show its worth."""

    unskew: bool = True
    pieces: bool = True
    keep_clear: bool = True
    smooth: bool = True
    mixtures: bool = True
    voters: tuple[str, ...] = VOTERS
    weights: bool = True  # K-Sil's. Without them it is k-means.


class Views(NamedTuple):
    """The rows as the voters see them, in float32. Only the first has all the columns."""

    columns: np.ndarray
    z_scores: np.ndarray
    ranges: np.ndarray  # Each column by its range, which favours those with gaps over tails.
    directions: np.ndarray  # At about unit length.
    diagonal_floor: np.ndarray
    full_floor: np.ndarray
    projection: State  # A `pca` step, from prepared rows to the leading columns of `ranges`.

    @classmethod
    def of(cls, X: np.ndarray) -> Self:
        mean = X.mean(axis=0)
        centred = (X - mean).astype(np.float32)
        # A mixture could narrow to one level of a flag or a category, and would find only that.
        is_flag, variances = flags(X), centred.var(axis=0, dtype=np.float64)
        spans = np.ptp(X, axis=0)
        weights = _TYPICAL_GAP / np.maximum(spans, _TYPICAL_GAP)
        if not is_flag.all():
            fill = np.sqrt(variances[~is_flag]) / spans[~is_flag]
            weights[~is_flag] = fill / np.sqrt(np.mean(fill**2))
        ranges, axes = _reduced(centred * weights.astype(np.float32))
        axes = axes[:_SHAPE_DIMENSIONS].astype(np.float64)
        typical = ranges[:, : len(axes)].var(axis=0).mean()
        # A little more than the length, or in few dimensions too little would be left of a row.
        lengths = np.sqrt(np.vecdot(centred, centred) + np.float32(variances.mean()))
        return cls(
            centred,
            _reduced(centred)[0],
            ranges,
            _reduced(centred / lengths[:, None])[0],
            _DIAGONAL_FLOOR * variances.mean() + is_flag * variances,
            _FULL_FLOOR * typical * np.eye(len(axes))
            + (axes * is_flag * variances * weights**2) @ axes.T,
            {"mean": mean, "components": axes * weights},
        )

    def take(self, rows: np.ndarray) -> Self:
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[:4]})

    @property
    def shaped(self) -> np.ndarray:
        return self.ranges[:, : len(self.full_floor)]


def flags(X: np.ndarray) -> np.ndarray:
    """Which prepared columns have two values at most, and gaps, which are 0."""
    return ((X.min(axis=0) == X) | (X.max(axis=0) == X) | (X == 0)).all(axis=0)


def _reduced(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if X.shape[1] <= _SHAPE_DIMENSIONS:
        return X, np.eye(X.shape[1])
    from sklearn.utils.extmath import randomized_svd

    # Fewer rounds than PCA takes: the span of the axes is all that counts, not each one.
    X = X - X.mean(axis=0)
    axes = randomized_svd(X, min(_GRAPH_DIMENSIONS, *X.shape), n_iter=3, random_state=0)[2]
    return X @ axes.T, axes


def _votes(views: Views, k: int, cluster: Clusterer, parts: Parts) -> dict[str, np.ndarray]:
    neighbours = min(NEIGHBOURS, len(views.columns) // (2 * k))  # Fewer than a cluster has rows.
    votes = {
        voter: cluster(smoothed(X, neighbours, _ROUNDS) if parts.smooth else X, k)
        for voter, X in zip(VOTERS, views[1:4], strict=True)
        if voter in parts.voters
    }
    if parts.mixtures and "ranges" in votes:
        start = gaussians.likeliest(views.shaped, list(votes.values()), k, views.full_floor)
        votes["ranges"] = gaussians.refine(views.shaped, start, k, views.full_floor)
    if parts.mixtures and "z-scores" in votes:
        start = votes["z-scores"]
        votes["z-scores"] = gaussians.refine(views.columns, start, k, views.diagonal_floor)
    return votes


def _ballot(labels: np.ndarray) -> np.ndarray:
    """One-hot, and scaled so that a small cluster counts as much as a large one."""
    marks = (labels[:, None] == np.unique(labels)).astype(np.float32)
    return marks / np.sqrt(marks.mean(axis=0) * max(marks.shape[1] - 1, 1))


def agree(views: Views, k: int, cluster: Clusterer, parts: Parts) -> Gaussians:
    """The consensus, as Gaussians over `views.shaped`."""
    ballots = list(map(_ballot, _votes(views, k, cluster, parts).values()))
    labels = cluster(np.hstack(ballots), k)
    return gaussians.describe(views.shaped.astype(np.float64), labels, k, views.full_floor)
