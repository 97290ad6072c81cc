"""The vote that the default takes where plain K-Sil finds no well-separated clusters.

Three clusterings see the rows in three ways, and so fail on different data. K-Sil on their labels
gives the consensus, and a Gaussian for each of its clusters then serves for any row.
"""

import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ksil.auto import gaussians
from ksil.auto.gaussians import GaussianMixture, Gaussians, LatentClasses, Mixture
from ksil.auto.partition import Partition
from ksil.auto.stability import adjusted_rand_index
from ksil.auto.views import DIAGONAL_FLOOR, FULL_FLOOR, VoterViews
from ksil.metrics import means_of_clusters
from ksil.preprocessing.neighbour_graph import NEIGHBOURS, nearest_rows, smoothed
from ksil.preprocessing.scaling import State

Clusterer = Callable[..., np.ndarray]  # (X, k, **settings of KSil) to labels.
_TREE_ROWS, _TREE_ROWS_PER_CLUSTER = 1000, 10
_ROUNDS = 4
_DENSE_BALLOT_CELLS = 10**6  # Up to here, sparse passes would not repay their compiling.
_VIEW_OF = {
    "z-scores": attrgetter("z_scores"),
    "ranges": attrgetter("ranges"),
    "directions": attrgetter("directions"),
}
VOTERS = tuple(_VIEW_OF)
_ALL = slice(None)


class _Made:
    """What jobs side by side share. The first to ask for a thing makes it, and the others wait."""

    def __init__(self) -> None:
        self._things: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Made, ()  # A pickle does without what can be made again.

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._things:
                self._things[key] = make()
        return self._things[key]


class Voter:
    """K-Sil on one view of the rows at any k, from the cuts of one tree by Ward's method.

    Those nest. With random starts, much of the difference between two values of k would be luck.
    """

    def __init__(self, X: np.ndarray, cluster: Clusterer) -> None:
        self._X, self._cluster = X, cluster
        self._leaves = X[np.linspace(0, len(X) - 1, min(len(X), _TREE_ROWS)).astype(int)]
        self._made = _Made()

    def labels(self, k: int) -> np.ndarray:
        from scipy.cluster.hierarchy import fcluster, ward

        if k * _TREE_ROWS_PER_CLUSTER <= _TREE_ROWS:
            tree = self._made.once("tree", lambda: ward(self._leaves))
            start = means_of_clusters(self._leaves, fcluster(tree, k, "maxclust"))
            if len(start) == k:
                return self._cluster(self._X, k, init=start)
        return self._cluster(self._X, k)


@dataclass(frozen=True)
class Ingredients:
    """The default's parts. The benchmark leaves each out in turn, to show its worth."""

    codes: bool = True
    donors: bool = True
    copies: bool = True
    unrelated: bool = True
    far_groups: bool = True
    unskew: bool = True
    pieces: bool = True
    keep_clear: bool = True
    smooth: bool = True
    mixtures: bool = True
    voters: tuple[str, ...] = VOTERS
    weights: bool = True  # K-Sil's. Without them it is k-means.
    latent_classes: bool = True


ALL_INGREDIENTS = Ingredients()


class Consensus(NamedTuple):
    shapes: Gaussians  # Over the vote's `shaped` rows.
    labels: np.ndarray  # By those.
    agreement: float | None  # The mean ARI between two voters, if there are several.


class Vote:
    """The vote on some rows of a table, at any k. All values of k share its neighbour graphs."""

    def __init__(
        self,
        views: VoterViews,
        cluster: Clusterer,
        ingredients: Ingredients,
        rows: np.ndarray | slice = _ALL,
    ) -> None:
        self._views, self._rows = views, rows
        self._cluster, self._ingredients = cluster, ingredients
        self._made, self._voters = _Made(), _Made()

    @property
    def has_voters(self) -> bool:
        return bool(self._ingredients.voters)

    @property
    def name(self) -> str:
        return "consensus" if self._is_contested else "smoothed"

    @property
    def reason(self) -> str:
        if self._is_contested:
            return "a consensus of clusterings, as those of plain K-Sil are not well separated"
        return "K-Sil on rows averaged with their neighbours, as they are not well separated"

    def partition(self, shapes: Gaussians) -> Partition:
        """What gives any prepared row to the likeliest of this vote's Gaussians."""
        return Partition([("pca", self._projection)], shapes.means, shapes)

    def on(self, rows: np.ndarray) -> Self:
        """The same vote among some of the views' rows alone. Tests at any k share its voters."""
        vote = type(self)(self._views, self._cluster, self._ingredients, rows)
        vote._voters = self._made.once(rows.tobytes(), _Made)
        return vote

    def at(self, k: int) -> Consensus:
        return self.shaping(*self._labels(k), k)

    def shaping(self, labels: np.ndarray, agreement: float | None, k: int) -> Consensus:
        """The Gaussians of given clusters."""
        X, floor = self._shaped
        shapes = gaussians.describe(X[self._rows].astype(np.float64), labels, k, floor)
        return Consensus(shapes, shapes.assign(X[self._rows])[0], agreement)

    @property
    def _is_contested(self) -> bool:
        return len(self._ingredients.voters) > 1

    @property
    def _projection(self) -> State:
        return self._views.projection

    @property
    def _shaped(self) -> tuple[np.ndarray, np.ndarray]:
        return self._views.shaped, self._views.full_floor

    def _labels(self, k: int) -> tuple[np.ndarray, float | None]:
        votes = self._votes(k)
        pairs = [adjusted_rand_index(*pair) for pair in combinations(votes, 2)]
        agreement = float(np.mean(pairs)) if pairs else None
        return self._combined(votes, k), agreement

    def _combined(self, votes: list[np.ndarray], k: int) -> np.ndarray:
        """K-Sil on the ballots, from the vote that fits them best."""
        ballots = sparse.hstack(list(map(_ballot, votes)), format="csr")
        starts = [_means_and_sizes(ballots, vote) for vote in votes]
        if math.prod(ballots.shape) <= _DENSE_BALLOT_CELLS:
            ballots = ballots.toarray()
        if not (whole := [(means, sizes) for means, sizes in starts if len(means) == k]):
            return self._cluster(ballots, k)
        best = max(whole, key=lambda start: np.vecdot(start[0], start[0]) @ start[1])
        return self._cluster(ballots, k, init=best[0])

    def _votes(self, k: int) -> list[np.ndarray]:
        voters = [voter for voter in VOTERS if voter in self._ingredients.voters]
        if self._is_planar:  # A direction is then no more than an angle.
            voters = [voter for voter in voters if voter != "directions"] or voters
        votes = {voter: self._voter(voter, self._neighbours(k)).labels(k) for voter in voters}
        starts = list(votes.values())
        if (
            self._ingredients.mixtures
            and "z-scores" in votes
            and not self._is_fine(votes["z-scores"])
        ):
            start, by_column = votes["z-scores"], self._made.once("by column", self._by_column)
            if is_latent := isinstance(by_column, LatentClasses):
                # The graph of categories falls into many pieces, so averaging can mislead.
                plain = self._voter("z-scores", 0).labels(k)
                start = by_column.likeliest([*starts, plain], k)
            votes["z-scores"] = by_column.refine(start, k)
            if is_latent:
                starts.append(votes["z-scores"])
        if self._ingredients.mixtures and "ranges" in votes:
            full = self._made.once("full", self._full)
            votes["ranges"] = full.refine(full.likeliest(starts, k), k)
        return list(votes.values())

    @property
    def _is_planar(self) -> bool:
        return self._views.columns.shape[1] <= 2

    def _is_fine(self, labels: np.ndarray) -> bool:
        """Whether clusters in a plane are narrower than any Gaussian, which would merge them."""
        if not self._is_planar:
            return False
        X = self._views.z_scores[self._rows]
        means, sizes = means_of_clusters(X, labels), np.unique(labels, return_counts=True)[1]
        between = np.vecdot(means, means) @ sizes
        return bool(between > (1 - DIAGONAL_FLOOR) * np.vecdot(X, X).sum(dtype=np.float64))

    def _neighbours(self, k: int) -> int:
        """How many rows each is averaged with: fewer than a cluster has."""
        n_rows = len(self._views.columns[self._rows])
        return min(NEIGHBOURS, n_rows // (2 * k)) if self._ingredients.smooth else 0

    def _voter(self, name: str, neighbours: int) -> Voter:
        def make() -> Voter:
            X = _VIEW_OF[name](self._views)[self._rows]
            if neighbours:
                graph = self._voters.once(name, partial(nearest_rows, X, NEIGHBOURS))
                X = smoothed(X, graph[:, :neighbours], _ROUNDS)
            return self._new_voter(X)

        return self._voters.once((name, neighbours), make)

    def _new_voter(self, averages: np.ndarray) -> Voter:
        return Voter(averages, self._cluster)

    def _by_column(self) -> Mixture:
        """A mixture in whose clusters the columns are independent."""
        views, X = self._views, self._views.columns[self._rows]
        if self._ingredients.latent_classes and views.has_flags:
            return LatentClasses(X, views.is_flag, views.diagonal_floor)
        return GaussianMixture(X, views.diagonal_floor)

    def _full(self) -> Mixture:
        return GaussianMixture(self._views.shaped[self._rows], self._views.full_floor)


class EmbeddingVote(Vote):
    """Only directions count in an embedding, so it has one voter: the averages at unit length."""

    @property
    def has_voters(self) -> bool:
        return "directions" in self._ingredients.voters

    @property
    def _is_contested(self) -> bool:
        return False

    @property
    def _projection(self) -> State:
        return self._views.projection_onto(self._views.z_score_axes)

    @property
    def _shaped(self) -> tuple[np.ndarray, np.ndarray]:
        X = self._views.z_scores
        return X, FULL_FLOOR * X.var(axis=0, dtype=np.float64).mean() * np.eye(X.shape[1])

    def _labels(self, k: int) -> tuple[np.ndarray, float | None]:
        return self._voter("z-scores", self._neighbours(k)).labels(k), None

    def _new_voter(self, averages: np.ndarray) -> Voter:
        lengths = np.linalg.norm(averages, axis=1, keepdims=True)
        return Voter(averages / np.where(lengths > 0, lengths, 1), self._cluster)


def new_vote(
    views: VoterViews,
    cluster: Clusterer,
    is_embedding: bool,
    ingredients: Ingredients = ALL_INGREDIENTS,
) -> Vote:
    return (EmbeddingVote if is_embedding else Vote)(views, cluster, ingredients)


def _ballot(labels: np.ndarray) -> sparse.csr_array:
    """A vote as one-hot columns, scaled so that a small cluster counts like a large one."""
    _, columns, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    marks = 1 / np.sqrt(sizes / len(labels) * max(len(sizes) - 1, 1)).astype(np.float32)
    return sparse.csr_array((marks[columns], columns, np.arange(len(labels) + 1)))


def _means_and_sizes(ballots: sparse.csr_array, vote: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    members = _ballot(vote).sign().T
    sizes = members.sum(axis=1)
    return (members @ ballots).toarray() / sizes[:, None], sizes
