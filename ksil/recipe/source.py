"""What a model reads from a table."""

from typing import Any, NamedTuple

import numpy as np

from ksil.auto.preparation import PREPARERS, Preparation
from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.matrix import Layout
from ksil.columns.registry import restore


class Source(NamedTuple):
    """A table's columns, a column of texts, or images, as a model file holds that."""

    kind: str  # A key of `modalities.MODALITIES`.
    columns: list[str]
    encoder: dict[str, Any]
    # For the columns that are not plain numbers. None in a model of format 1, which has no such
    # columns, and gives a cluster even to a row with no values.
    codings: dict[str, Coding] | None = None

    @property
    def kinds(self) -> dict[str, ColumnKind]:
        """Each column's kind, in the order of the matrix."""
        codings = self.codings or {}
        return {name: restore(codings.get(name, {})) for name in self.columns}

    @property
    def preparation(self) -> Preparation:
        return self.weighted({})

    def weighted(self, weights: dict[str, float]) -> Preparation:
        """The preparation in which some columns count more or less than once."""
        kinds = self.kinds.items()
        return PREPARERS[self.kind]([k.role._replace(weight=weights.get(n, 1)) for n, k in kinds])

    def measured(self, X: np.ndarray) -> tuple[Layout, np.ndarray]:
        """The columns of X that are in the user's own units, and which of the table's they are."""
        preparation = self.preparation
        return Layout({} if preparation.is_embedding else self.kinds), preparation.measured(X)
