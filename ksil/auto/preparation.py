"""The steps that put raw rows on one footing before they are clustered."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ksil.auto.consensus import Ingredients
from ksil.auto.sampling import SCORED_ROWS, blocks_of, fit_well, sample_rows
from ksil.auto.screening import Screening, screen
from ksil.auto.views import VoterViews
from ksil.kernels.cores import side_by_side
from ksil.metrics import exact_silhouettes
from ksil.preprocessing.gaps import from_donors
from ksil.preprocessing.scaling import ColumnRole, State, balanced_sources
from ksil.preprocessing.steps import PREPARATIONS, FittedSteps, Step, apply_steps, fit_steps

# Above these silhouettes, Kaufman and Rousseeuw call a structure weak, reasonable and strong.
WEAK, CLEAR, STRONG = 0.25, 0.5, 0.7
_STRONG_CELLS = 300_000
_TRIED_FOR_STRENGTH = 9  # Values of k.


def separation_in_words(silhouette: float) -> str:
    """What may be said of clusters, after "they"."""
    grades = {STRONG: "are far apart", CLEAR: "are well separated", WEAK: "touch or overlap"}
    lowest = "" if np.isnan(silhouette) else "overlap a great deal"
    return next((words for bound, words in grades.items() if silhouette > bound), lowest)


class Preparation(NamedTuple):
    """Given `steps`; or for a table, those that the `roles` and the values call for."""

    steps: Sequence[Step] = ()
    is_embedding: bool = False  # Its axes have no units, and its rows end at unit length.
    is_table: bool = False  # It may have gaps.
    roles: Sequence[ColumnRole] = ()  # Without them, each column of a table is a measure.

    def by_place(self, width: int) -> list[ColumnRole]:
        """A role for each column of the matrix."""
        return [role for role in self.roles for _ in range(role.width)] or [ColumnRole()] * width

    def width(self, X: np.ndarray) -> int:
        """About how many columns the prepared rows have."""
        return sum(role.n_levels or 1 for role in self.by_place(X.shape[1]))

    def keeping(self, columns: Sequence[int], width: int) -> Self:
        """With these columns of the matrix never taken for noise."""
        roles, places = list(self.roles or self.by_place(width)), 0
        for i, role in enumerate(roles):
            roles[i] = role._replace(may_be_noise=role.may_be_noise and places not in columns)
            places += role.width
        return self._replace(roles=roles)

    def fit(
        self, sample: np.ndarray, k: int | range | str, seed: int, ingredients: Ingredients
    ) -> tuple[FittedSteps, Screening]:
        """Skewed columns are unskewed, unless the skew is that of far, well-separated clusters."""
        if not self.is_table:
            return fit_steps(list(self.steps), sample)[0], Screening()
        roles = self.by_place(sample.shape[1])
        skip = [i for i, role in enumerate(roles) if not role.is_measure]
        first, sample = fit_steps([{"tame": {"skip": skip}}], sample)
        screening = screen(sample, [_screened(role, ingredients) for role in roles])
        last = self._scaling(roles, screening, sample)
        rest, prepared = fit_steps(last, sample)
        if ingredients.unskew:
            unskew, unskewed = fit_steps([{"unskew": {"skip": skip}}], sample)
            ks = [k] if isinstance(k, int) else k if isinstance(k, range) else range(2, len(sample))
            is_skewed = np.delete(unskew[0][1]["unit"], screening.unused).any()
            if is_skewed and not _is_strong(prepared, ks[:_TRIED_FOR_STRENGTH], seed):
                return first + unskew + fit_steps(last, unskewed)[0], screening
        return first + rest, screening

    def _scaling(self, roles: list[ColumnRole], screening: Screening, X: np.ndarray) -> list[Step]:
        levels, ends = [r.n_levels for r in roles], np.cumsum([r.width for r in self.roles])
        spans = zip(self.roles, ends.tolist(), strict=True)
        lists = [list(range(end - role.width, end)) for role, end in spans if role.is_vector]
        flags = [i for i, role in enumerate(roles) if role.is_flag]
        steps: list[Step] = [{"scale": {"levels": levels, "lists": lists, "flags": flags}}]
        weights = np.array([role.weight for role in roles], float)
        weights[screening.unused] = 0
        sources = balanced_sources(np.array(levels))
        weights, matches = weights[sources], np.array([r.matches_others for r in roles])[sources]
        if matches.any():
            scaled = np.nan_to_num(fit_steps(steps, X)[1][:, ~matches & (weights > 0)])
            weights[matches] *= np.vecdot(scaled, scaled).mean() or 1
        if (weights != 1).any():
            steps.append({"weigh": {"weights": weights, "stretched": np.flatnonzero(matches)}})
        return steps


def _screened(role: ColumnRole, ingredients: Ingredients) -> ColumnRole:
    return role._replace(
        may_be_copy=role.may_be_copy and ingredients.copies and not role.is_vector,
        may_be_noise=role.may_be_noise and ingredients.unrelated and not role.is_vector,
    )


class Prepared:
    """The prepared rows, worked out when some are asked for: all of them could fill the memory."""

    def __init__(self, steps: FittedSteps, X: np.ndarray) -> None:
        self._steps, self._X = steps, X
        self.shape = len(X), apply_steps(steps, X[:1]).shape[1]

    def __len__(self) -> int:
        return len(self._X)

    def __getitem__(self, rows: Any) -> np.ndarray:
        return np.concatenate(list(Prepared(self._steps, self._X[rows]).blocks()))

    def blocks(self) -> Iterator[np.ndarray]:
        return (apply_steps(self._steps, self._X[rows]) for rows in blocks_of(self))


def _is_strong(prepared: np.ndarray, ks: Sequence[int], seed: int) -> bool:
    """Whether plain K-Sil finds clusters that are far apart, at any of these k.

    The silhouette is averaged over clusters, since cutting off a few far rows gives a high mean
    over rows.
    """
    size = max(min(SCORED_ROWS, _STRONG_CELLS // prepared.shape[1]), 20 * max(ks), 300)
    X = VoterViews(from_donors(prepared[sample_rows(len(prepared), size, seed)])).columns
    ks = [k for k in ks if 1 < k < len(X)]
    labelings = side_by_side(lambda k: fit_well(X, k, random_state=seed).labels, ks)
    return bool(labelings) and any(
        (np.bincount(labels, scores) / np.maximum(np.bincount(labels), 1)).mean() > STRONG
        for labels, scores in zip(labelings, exact_silhouettes(X, labelings), strict=True)
    )


def _for_table(roles: Sequence[ColumnRole]) -> Preparation:
    return Preparation(is_table=True, roles=roles)


def prepared_sources(steps: dict[str, State]) -> np.ndarray:
    """For each of a table's prepared columns, the raw one that it was made from."""
    sources = balanced_sources((steps.get("scale") or steps["balance"])["levels"])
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
