"""A table's columns as one matrix."""

from functools import cached_property
from itertools import accumulate

import numpy as np

from ksil.columns.kind import ColumnKind


class Layout:
    """Where named columns lie in a matrix. A list of numbers takes several of its columns."""

    def __init__(self, kinds: dict[str, ColumnKind]) -> None:
        self.kinds = kinds
        ends = list(accumulate((kind.role.width for kind in kinds.values()), initial=0))
        self.spans = dict(zip(kinds, map(slice, ends, ends[1:]), strict=True))
        self.width = ends[-1]

    @cached_property
    def owners(self) -> list[str]:
        """For each column of the matrix, the name of the table's."""
        return [name for name, kind in self.kinds.items() for _ in range(kind.role.width)]


def side_by_side(blocks: list[np.ndarray], stretch: int = 4096) -> np.ndarray:
    """The blocks as one matrix. A stretch of rows at a time keeps the writes in the cache."""
    X = np.empty((len(blocks[0]), sum(block.shape[1] for block in blocks)))
    for start in range(0, len(X), stretch):
        rows = slice(start, start + stretch)
        np.concatenate([block[rows] for block in blocks], axis=1, out=X[rows])
    return X
