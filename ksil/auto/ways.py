"""The ways to cluster prepared rows: the default, and plain K-Sil in a representation."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ksil.auto.candidates import CLEAR, Candidate, labels_by_ksil
from ksil.auto.consensus import Consensus, EmbeddingVote, Parts, Vote
from ksil.auto.overlaps import adjusted_rand_index
from ksil.auto.sampling import FITTED_ROWS, SCORED_ROWS, sample_rows
from ksil.auto.views import VoterViews
from ksil.core.fitting import fit_ksil
from ksil.core.points import labels_of
from ksil.errors import DataError
from ksil.kernels.schedule import MIN_TEMPERATURE
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.steps import REPRESENTATIONS, State, fit_step, fit_steps

RESTARTS, SELECT_BY = 10, "inertia"
_MIN_UMAP_ROWS = 20
Counting = Callable[[list[int]], Iterable[int]]


class Tried(NamedTuple):
    """A candidate, with the labels that it gives to its sample."""

    candidate: Candidate
    labels: np.ndarray
    agreement: float = 1.0  # Among its voters, if it has any.


class Way:
    """Clusters the prepared rows at any k. Whatever k does not change is worked out once.

    `rows` is the sample on which clusters are voted on, scored and tested.
    """

    def __init__(self, prepared: np.ndarray, rows: np.ndarray, seed: int) -> None:
        self.rows, self._prepared, self._seed = rows, prepared, seed
        self.largest_k = len(rows) - 1

    def at(self, k: int) -> Candidate:
        """The clusters to deliver."""
        raise NotImplementedError

    def try_out(self, ks: list[int], counting: Counting) -> list[Tried]:
        """The clusters of the sample. `counting` yields each k as its work begins."""
        raise NotImplementedError

    @cached_property
    def views(self) -> VoterViews:
        return VoterViews(self._prepared[self.rows])

    @property
    def is_wide(self) -> bool:
        return self.views.z_scores.shape[1] < self.views.columns.shape[1]

    @cached_property
    def scored(self) -> np.ndarray:
        """The part of the sample that silhouettes are measured on."""
        return sample_rows(len(self.rows), SCORED_ROWS, self._seed)

    def silhouettes(self, labelings: list[np.ndarray]) -> np.ndarray:
        """The mean classical silhouette of each labeling of the sample."""
        scored = [labels[self.scored] for labels in labelings]
        return exact_silhouettes(self.views.z_scores[self.scored], scored).mean(axis=1)


class Represented(Way):
    """The best of ten restarts, after the steps of one of the `REPRESENTATIONS`."""

    def __init__(self, prepared: np.ndarray, rows: np.ndarray, seed: int, name: str) -> None:
        if name == "umap" and len(prepared) < _MIN_UMAP_ROWS:
            raise DataError(
                f"UMAP needs at least {_MIN_UMAP_ROWS} rows, and there are {len(prepared)}."
            )
        super().__init__(prepared, rows, seed)
        self._name = name
        self._steps, self._X = fit_steps(REPRESENTATIONS[name], prepared)
        self._settings: dict[str, Any] = {
            "n_init": RESTARTS,
            "select_by": SELECT_BY,
            "random_state": seed,
        }

    def at(self, k: int) -> Candidate:
        """On many rows the restarts run on a sample, and the best goes on to all."""
        sample = sample_rows(len(self._X), max(FITTED_ROWS, 100 * k), self._seed)
        centers = fit_ksil(self._X[sample], k, **self._settings).centers
        if len(sample) < len(self._X):
            centers = fit_ksil(self._X, k, init=centers).centers
        return self._candidate(centers)

    def try_out(self, ks: list[int], counting: Counting) -> list[Tried]:
        fits = (fit_ksil(self._sample, k, **self._settings) for k in counting(ks))
        return [Tried(self._candidate(fit.centers), fit.labels) for fit in fits]

    @cached_property
    def _sample(self) -> np.ndarray:
        return self._X[self.rows]

    def _candidate(self, centers: np.ndarray) -> Candidate:
        refit = partial(_refit_centers, self._sample, len(centers), self._settings)
        return Candidate(self._name, self._steps, centers, None, self.rows, refit)


class Default(Way):
    """What the default makes of one sample of the prepared rows, at any k.

    That is the graph's pieces if there are k; else plain K-Sil if that is clear; else the vote.
    """

    def __init__(
        self, prepared: np.ndarray, rows: np.ndarray, seed: int, parts: Parts, is_embedding: bool
    ) -> None:
        super().__init__(prepared, rows, seed)
        self._parts = parts
        self._settings: dict[str, Any] = {"init": "swap", "random_state": seed}
        if not parts.weights:
            self._settings |= {"temperature": MIN_TEMPERATURE, "learning_rate": 0}
        kind = EmbeddingVote if is_embedding else Vote
        self._vote = kind(self.views, partial(labels_by_ksil, **self._settings), parts)
        self._has_voters = "directions" in parts.voters if is_embedding else bool(parts.voters)
        self._votes: dict[int, Consensus] = {}

    def at(self, k: int) -> Candidate:
        """Plain K-Sil is fitted on all the prepared rows, where it can find a rare cluster."""
        centers = fit_ksil(self.views.centred(self._prepared), k, **self._settings).centers
        return self._decide(*self._judged([centers])[0]).candidate

    def try_out(self, ks: list[int], counting: Counting) -> list[Tried]:
        """Here plain K-Sil is fitted on the sample, and on a wide one's leading axes."""
        X = self.views.z_scores if self.is_wide else self.views.columns
        centers = [fit_ksil(X, k, **self._settings).centers for k in ks]
        axes = self.views.z_score_axes.astype(np.float32)
        plain = self._judged([each @ axes for each in centers] if self.is_wide else centers)
        return [self._decide(*each) for _, each in zip(counting(ks), plain, strict=True)]

    def _judged(self, plain_centers: list[np.ndarray]) -> list[tuple[Any, ...]]:
        """Each set of centres, with its labels and their silhouette."""
        labelings = [labels_of(centers, self.views.columns) for centers in plain_centers]
        return list(zip(plain_centers, labelings, self.silhouettes(labelings), strict=True))

    def _decide(self, centers: np.ndarray, labels: np.ndarray, silhouette: float) -> Tried:
        k, views, rows = len(centers), self.views, self.rows
        refit = partial(_refit_centers, views.columns, k, self._settings)
        plain = Tried(Candidate("plain", [], views.restored(centers), None, rows, refit), labels)
        if k == 1 or len(np.unique(labels)) < k:  # Too few rows differ, or a cluster is very rare.
            return plain

        if self._pieces and self._pieces[0].shape[1] == k:
            marks, state = self._pieces
            if len(np.unique(labels * k + marks.argmax(axis=1))) == k:
                return plain
            refit = partial(_refit_pieces, self._prepared[rows])
            pieces = Candidate("pieces", [("pieces", state)], np.eye(k), None, rows, refit)
            return Tried(pieces, marks.argmax(axis=1))

        if not self._has_voters or (self._parts.keep_clear and not silhouette <= CLEAR):
            return plain
        if k not in self._votes:
            self._votes[k] = self._vote.at(k)
        shapes, voted, agreement = self._votes[k]
        if agreement is None:
            agreement = adjusted_rand_index(voted, labels)
        if len(np.unique(voted)) < k:
            return plain._replace(agreement=agreement)
        steps, refit = [("pca", self._vote.projection)], partial(_refit_vote, self._vote, k)
        found = Candidate(self._vote.name, steps, shapes.means, shapes, rows, refit)
        return Tried(found, voted, agreement)

    @cached_property
    def _pieces(self) -> tuple[np.ndarray, State] | None:
        # The graph of a table with flags falls apart by their levels, whatever else the rows say.
        if self._parts.pieces and not self.is_wide and not self.views.is_flag.any():
            return fit_step("pieces", self._prepared[self.rows])
        return None


def _refit_centers(X: np.ndarray, k: int, settings: dict[str, Any], rows: np.ndarray) -> np.ndarray:
    return labels_by_ksil(X[rows], k, **settings)


def _refit_pieces(X: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return fit_step("pieces", X[rows])[0].argmax(axis=1)


def _refit_vote(vote: Vote, k: int, rows: np.ndarray) -> np.ndarray:
    return vote.on(rows).at(k).labels
