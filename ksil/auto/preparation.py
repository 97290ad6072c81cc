"""The steps that put raw rows on one footing before they are clustered."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ksil.auto.sampling import SCORED_ROWS, blocks_of, sample_rows
from ksil.auto.views import VoterViews
from ksil.core.fitting import fit_ksil
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.scaling import ColumnRole, State, balanced_sources
from ksil.preprocessing.steps import PREPARATIONS, FittedSteps, Step, apply_steps, fit_steps

# Above these silhouettes, Kaufman and Rousseeuw call a structure weak, reasonable and strong.
WEAK, CLEAR, STRONG = 0.25, 0.5, 0.7
_STRONG_CELLS = 300_000
_TRIED_FOR_STRENGTH = 9  # Values of k.


class Preparation(NamedTuple):
    """`unskewing`, if there is any, may take the place of all `steps` but the first."""

    steps: Sequence[Step] = ()
    unskewing: Sequence[Step] = ()
    is_embedding: bool = False  # Its axes have no units, and its rows end at unit length.
    takes_gaps: bool = False

    def fit(self, sample: np.ndarray, k: int | range | str, seed: int) -> FittedSteps:
        """Skewed columns are unskewed, unless the skew is that of far, well-separated clusters."""
        first, sample = fit_steps(list(self.steps[:1]), sample)
        rest, prepared = fit_steps(list(self.steps[1:]), sample)
        if self.unskewing:
            further, _ = fit_steps(list(self.unskewing), sample)
            ks = [k] if isinstance(k, int) else k if isinstance(k, range) else range(2, len(sample))
            is_skewed = dict(further)["unskew"]["unit"].any()
            if is_skewed and not _is_strong(prepared, ks[:_TRIED_FOR_STRENGTH], seed):
                return first + further
        return first + rest


def prepared_blocks(steps: FittedSteps, X: np.ndarray) -> Iterator[np.ndarray]:
    return (apply_steps(steps, X[rows]) for rows in blocks_of(X))


def _is_strong(prepared: np.ndarray, ks: Sequence[int], seed: int) -> bool:
    """Whether plain K-Sil finds clusters that are far apart, at any of these k.

    The silhouette is averaged over clusters, since cutting off a few far rows gives a high mean
    over rows.
    """
    size = max(min(SCORED_ROWS, _STRONG_CELLS // prepared.shape[1]), 20 * max(ks), 300)
    X = VoterViews(prepared[sample_rows(len(prepared), size, seed)]).columns
    labelings = [
        fit_ksil(X, k, init="swap", random_state=seed).labels for k in ks if 1 < k < len(X)
    ]
    return bool(labelings) and any(
        (np.bincount(labels, scores) / np.maximum(np.bincount(labels), 1)).mean() > STRONG
        for labels, scores in zip(labelings, exact_silhouettes(X, labelings), strict=True)
    )


def _for_table(roles: Sequence[ColumnRole]) -> Preparation:
    """Without roles, every column is a measure."""
    skip: list[int] = []
    levels: list[int] = []
    lists, flags = [], []
    for role in roles:
        places = list(range(len(levels), len(levels) + role.width))
        levels += [role.n_levels] * role.width
        if not role.is_measure:
            skip += places
        if role.is_vector:
            lists.append(places)
        if role.is_flag:
            flags += places
    balance: Step = {"balance": {"levels": levels, "lists": lists, "flags": flags}}
    tame: Step = {"tame": {"skip": skip}}
    unskew: Step = {"unskew": {"skip": skip}}
    last = [balance]
    if any(role.weight != 1 for role in roles):
        weights = np.repeat([role.weight for role in roles], [role.width for role in roles])
        last.append({"weigh": {"weights": weights[balanced_sources(np.array(levels))].tolist()}})
    return Preparation([tame, *last], [unskew, *last], takes_gaps=True)


def prepared_sources(steps: dict[str, State]) -> np.ndarray:
    """For each of a table's prepared columns, the raw one that it was made from."""
    sources = balanced_sources(steps["balance"]["levels"])
    return sources.repeat(steps["weigh"]["copies"].astype(int)) if "weigh" in steps else sources


def _for_embedding(steps: list[Step], _: Sequence[ColumnRole]) -> Preparation:
    return Preparation(steps, is_embedding=True)


# By what a matrix holds. Each is given the roles of a table's columns.
PREPARERS: dict[str, Callable[[Sequence[ColumnRole]], Preparation]] = {
    "table": _for_table,
    "text": partial(_for_embedding, PREPARATIONS["text"]),
    "image": partial(_for_embedding, PREPARATIONS["image"]),
    "embedding": partial(_for_embedding, ["l2", *PREPARATIONS["text"]]),
    "prepared": lambda _: Preparation(),
}
