"""Clusters as the recipe finds them, and plain K-Sil's own judgement of the rows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.auto.sampling import SCORED_ROWS, sample_rows
from ksil.auto.views import VoterViews
from ksil.core.fitting import fit_ksil
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.scaling import State

# Above these silhouettes, Kaufman and Rousseeuw call a structure weak, reasonable and strong.
WEAK, CLEAR, STRONG = 0.25, 0.5, 0.7
_STRONG_CELLS = 300_000
_REASONS = {
    "plain": "plain K-Sil",
    "pieces": "the rows fall into just this many separate pieces, so each margin is 1",
    "consensus": "a consensus of clusterings, as those of plain K-Sil are not well separated",
    "smoothed": "K-Sil on rows averaged with their neighbours, as they are not well separated",
    "sized": "k-means, with the small clusters' borders moved outward to meet min_size",
    "carried": "the earlier clusters, with their places and shapes measured anew on these rows",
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
    def partition(self) -> Partition:
        return Partition(self.steps, self.centers, self.shapes)

    @property
    def reason(self) -> str:
        return _REASONS.get(self.name, "")


def labels_by_ksil(X: np.ndarray, k: int, **settings: Any) -> np.ndarray:
    return fit_ksil(X, k, **settings).labels


def is_strong(prepared: np.ndarray, k: int | Iterable[int], seed: int) -> bool:
    """Whether plain K-Sil finds clusters that are far apart, at k or at any of several.

    The silhouette is averaged over clusters, since cutting off a few far rows gives a high mean
    over rows.
    """
    ks = list(k) if isinstance(k, Iterable) else [k]
    size = max(min(SCORED_ROWS, _STRONG_CELLS // prepared.shape[1]), 20 * max(ks), 300)
    X = VoterViews(prepared[sample_rows(len(prepared), size, seed)]).columns
    labelings = [labels_by_ksil(X, k, init="swap", random_state=seed) for k in ks if 1 < k < len(X)]
    return bool(labelings) and any(
        (np.bincount(labels, scores) / np.maximum(np.bincount(labels), 1)).mean() > STRONG
        for labels, scores in zip(labelings, exact_silhouettes(X, labelings), strict=True)
    )
