"""The ways to cluster prepared rows, and which of them the default takes."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ksil.auto import consensus
from ksil.auto.consensus import Parts
from ksil.auto.gaussians import Gaussians
from ksil.auto.sampling import FITTED_ROWS, SCORED_ROWS, sample_rows, voting_rows
from ksil.auto.views import VoterViews
from ksil.core.rowwise import labels_of
from ksil.errors import DataError
from ksil.estimator import KSil
from ksil.kernels.schedule import MIN_TEMPERATURE
from ksil.metrics import exact_silhouettes, mean_silhouette
from ksil.preprocessing.steps import REPRESENTATIONS, State, fit_step, fit_steps

RESTARTS, SELECT_BY = 10, "inertia"
# Above these silhouettes, Kaufman and Rousseeuw speak of a reasonable and of a strong structure.
CLEAR, STRONG = 0.5, 0.7
_MIN_UMAP_ROWS = 20
_STRONG_CELLS = 300_000
_REASONS = {
    "plain": "plain K-Sil",
    "pieces": "the rows fall into just this many separate pieces, so each margin is 1",
    "consensus": "a consensus of three clusterings, as those of plain K-Sil are not well separated",
    "smoothed": "K-Sil on rows averaged with their neighbours, as they are not well separated",
}


class Candidate(NamedTuple):
    """Clusters, as further steps and then the nearest centre, or the likeliest of the `shapes`."""

    name: str
    steps: list[tuple[str, State]]
    centers: np.ndarray
    shapes: Gaussians | None
    rows: np.ndarray  # A sample of the prepared rows.
    refit: Callable[[np.ndarray], np.ndarray]  # The labels that some of that sample gets alone.

    @property
    def reason(self) -> str:
        return _REASONS.get(self.name, "")


def _fit(X: np.ndarray, k: int, **settings: Any) -> KSil:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Stability tells the user more.
        return KSil(k, **settings).fit(X)


def _labels(X: np.ndarray, k: int, **settings: Any) -> np.ndarray:
    return _fit(X, k, **settings).labels_


def _refit_centers(X: np.ndarray, k: int, settings: dict[str, Any], rows: np.ndarray) -> np.ndarray:
    return _labels(X[rows], k, **settings)


def _refit_pieces(X: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return fit_step("pieces", X[rows])[0].argmax(axis=1)


def _refit_vote(views: VoterViews, agree: Callable[..., Gaussians], rows: np.ndarray) -> np.ndarray:
    return agree(views, rows=rows).assign(views.shaped[rows])[0]


def represented(name: str, prepared: np.ndarray, k: int, seed: int) -> Candidate:
    """The best of ten restarts. On many rows they run on a sample, and the best goes on to all."""
    if name == "umap" and len(prepared) < _MIN_UMAP_ROWS:
        raise DataError(
            f"UMAP needs at least {_MIN_UMAP_ROWS} rows, and there are {len(prepared)}."
        )
    steps, X = fit_steps(REPRESENTATIONS[name], prepared)
    settings = {"n_init": RESTARTS, "select_by": SELECT_BY, "random_state": seed}
    sample = sample_rows(len(X), max(FITTED_ROWS, 100 * k), seed)
    centers = _fit(X[sample], k, **settings).cluster_centers_
    if len(sample) < len(X):
        centers = _fit(X, k, init=centers).cluster_centers_
    rows = voting_rows(len(X), k, seed)
    return Candidate(
        name, steps, centers, None, rows, partial(_refit_centers, X[rows], k, settings)
    )


def is_strong(prepared: np.ndarray, k: int, seed: int) -> bool:
    """Whether plain K-Sil finds clusters that are far apart.

    The silhouette is averaged over clusters, since cutting off a few far rows gives a high mean
    over rows.
    """
    size = max(min(SCORED_ROWS, _STRONG_CELLS // prepared.shape[1]), 20 * k, 300)
    X = prepared[sample_rows(len(prepared), size, seed)]
    if not 1 < k < len(X):
        return False
    labels = _labels(X, k, init="swap", random_state=seed)
    sums, sizes = np.bincount(labels, exact_silhouettes(X, [labels])[0]), np.bincount(labels)
    return bool((sums / np.maximum(sizes, 1)).mean() > STRONG)


def automatic(prepared: np.ndarray, k: int, seed: int, parts: Parts) -> Candidate:
    """The graph's pieces if there are k; else plain K-Sil if that is clear; else the consensus."""
    settings: dict[str, Any] = {"init": "swap", "random_state": seed}
    if not parts.weights:
        settings |= {"temperature": MIN_TEMPERATURE, "learning_rate": 0}
    sample = prepared[sample_rows(len(prepared), max(FITTED_ROWS, 100 * k), seed)]
    centers = _fit(sample, k, **settings).cluster_centers_
    rows = voting_rows(len(prepared), k, seed)
    X = prepared[rows]
    plain = Candidate("plain", [], centers, None, rows, partial(_refit_centers, X, k, settings))
    labels = labels_of(centers, X)
    if k == 1 or len(np.unique(labels)) < k:  # Too few rows differ, or a cluster is very rare.
        return plain

    views = VoterViews(X)
    # The graph of a table with flags falls apart by their levels, whatever else the rows say.
    if parts.pieces and X.shape[1] == views.z_scores.shape[1] and not views.is_flag.any():
        marks, state = fit_step("pieces", X)
        if marks.shape[1] == k:
            if len(np.unique(labels * k + marks.argmax(axis=1))) == k:
                return plain
            refit = partial(_refit_pieces, X)
            return Candidate("pieces", [("pieces", state)], np.eye(k), None, rows, refit)

    scored = sample_rows(len(X), SCORED_ROWS, seed)
    silhouette = mean_silhouette(views.z_scores[scored], labels[scored])
    if not parts.voters or (parts.keep_clear and not silhouette <= CLEAR):
        return plain
    agree = partial(consensus.agree, k=k, cluster=partial(_labels, **settings), parts=parts)
    shapes = agree(views)
    if len(np.unique(shapes.assign(views.shaped)[0])) < k:
        return plain
    steps, refit = [("pca", views.projection)], partial(_refit_vote, views, agree)
    name = "consensus" if len(parts.voters) > 1 else "smoothed"
    return Candidate(name, steps, shapes.means, shapes, rows, refit)
