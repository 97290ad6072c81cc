"""The vote that the default takes where plain K-Sil finds no well-separated clusters.

Three clusterings see the rows in three ways, and so fail on different data. K-Sil on their labels
gives the consensus, and a Gaussian for each of its clusters then serves for any row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from ksil.auto import gaussians
from ksil.auto.gaussians import Gaussians
from ksil.auto.views import VoterViews
from ksil.preprocessing.neighbour_graph import NEIGHBOURS, smoothed

_ROUNDS = 4
_VIEW_OF = {
    "z-scores": attrgetter("z_scores"),
    "ranges": attrgetter("ranges"),
    "directions": attrgetter("directions"),
}
VOTERS = tuple(_VIEW_OF)
_ALL = slice(None)
Rows = np.ndarray | slice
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


def _votes(
    views: VoterViews, rows: Rows, k: int, cluster: Clusterer, parts: Parts
) -> dict[str, np.ndarray]:
    votes = {}
    for voter in (voter for voter in VOTERS if voter in parts.voters):
        X = _VIEW_OF[voter](views)[rows]
        neighbours = min(NEIGHBOURS, len(X) // (2 * k))  # Fewer than a cluster has rows.
        votes[voter] = cluster(smoothed(X, neighbours, _ROUNDS) if parts.smooth else X, k)
    if parts.mixtures and "ranges" in votes:
        X, floor = views.shaped[rows], views.full_floor
        start = gaussians.likeliest(X, list(votes.values()), k, floor)
        votes["ranges"] = gaussians.refine(X, start, k, floor)
    if parts.mixtures and "z-scores" in votes:
        X, floor = views.columns[rows], views.diagonal_floor
        votes["z-scores"] = gaussians.refine(X, votes["z-scores"], k, floor)
    return votes


def _ballot(labels: np.ndarray) -> np.ndarray:
    """A vote as one-hot columns, scaled so that a small cluster counts like a large one."""
    marks = (labels[:, None] == np.unique(labels)).astype(np.float32)
    return marks / np.sqrt(marks.mean(axis=0) * max(marks.shape[1] - 1, 1))


def agree(
    views: VoterViews, k: int, cluster: Clusterer, parts: Parts, rows: Rows = _ALL
) -> Gaussians:
    """The consensus on these rows, as Gaussians over `views.shaped`."""
    ballots = list(map(_ballot, _votes(views, rows, k, cluster, parts).values()))
    labels = cluster(np.hstack(ballots), k)
    return gaussians.describe(views.shaped[rows].astype(np.float64), labels, k, views.full_floor)
