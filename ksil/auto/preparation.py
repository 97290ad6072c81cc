"""The steps that put raw rows on one footing before they are clustered."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ksil.preprocessing.scaling import ColumnRole, State, balanced_sources
from ksil.preprocessing.steps import PREPARATIONS, Step


class Preparation(NamedTuple):
    """`unskewing`, if there is any, may take the place of all `steps` but the first."""

    steps: Sequence[Step] = ()
    unskewing: Sequence[Step] = ()
    is_embedding: bool = False  # Its axes have no units, and its rows end at unit length.
    takes_gaps: bool = False

    def measured(self, X: np.ndarray) -> np.ndarray:
        """The columns of X that are in the user's own units. An embedding has none."""
        return X[:, :0] if self.is_embedding else X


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
