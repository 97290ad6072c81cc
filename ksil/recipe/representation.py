"""Which representations of the rows are tried, and which of their clusterings is kept."""

from collections.abc import Mapping

from ksil.errors import DataError
from ksil.preprocessing.steps import REPRESENTATIONS, UMAP_ROWS

_MIN_UMAP_ROWS = 20


def to_try(representation: str, n_rows: int, k: int) -> list[str]:
    if representation == "umap" and n_rows < _MIN_UMAP_ROWS:
        raise DataError(f"UMAP needs at least {_MIN_UMAP_ROWS} rows, and there are {n_rows}.")
    if representation != "auto":
        return [representation]
    return list(REPRESENTATIONS) if k > 1 and UMAP_ROWS[0] <= n_rows <= UMAP_ROWS[1] else ["as-is"]


def to_keep(modularities: Mapping[str, float]) -> str:
    return max(modularities, key=modularities.__getitem__)
