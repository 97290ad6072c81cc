"""NumPy's .npz archives, in which embeddings are often kept with their classes."""

from pathlib import Path

import numpy as np
import pandas as pd

from data_prep.sources.local import LABEL_NAMES
from ksil.columns.options import EMBEDDING, ColumnOptions
from ksil.columns.selection import choose_columns
from ksil.errors import DataError, Unavailable, one_line
from ksil.tables.table import table_of

_JUDGED_ROWS = 500


def from_npz(path: str, features: str | None = None, label: str | None = None) -> pd.DataFrame:
    """By default the matrix named X or the only one, and the array that is named as classes are."""
    try:
        X, y = _arrays(Path(path).expanduser(), features, label)
    except Exception as error:  # Zip, zlib and NumPy each have errors of their own.
        cure = "Correct the file, or describe it in a dataset's YAML file"
        raise Unavailable(f"{path} cannot be used ({one_line(error)})", cure) from error
    return pd.DataFrame(X.astype(np.float64)).rename(columns=str).assign(label=y)


def holds_embeddings(path: Path) -> bool:
    """Whether `ksil cluster` would take the matrix for embeddings."""
    try:
        X = from_npz(str(path)).drop(columns="label")[:_JUDGED_ROWS]
        return choose_columns(table_of(X), ColumnOptions()).columns.last.holds == EMBEDDING
    except (Unavailable, DataError):  # Its preparation tells the cause.
        return False


def _arrays(path: Path, features: str | None, label: str | None) -> tuple[np.ndarray, np.ndarray]:
    with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        names = archive.files
        labels = [name for name in names if name.lower() in (*LABEL_NAMES, "y")]
        label = label or _only(labels, "label", names)
        matrices = [name for name in names if name.lower() == "x"]
        if not (features or matrices):
            matrices = [name for name in names if name != label and archive[name].ndim == 2]
        X, y = archive[features or _only(matrices, "features", names)], archive[label]
    if X.ndim != 2 or X.dtype.kind not in "fiub" or y.shape not in ((len(X),), (len(X), 1)):
        raise DataError(
            f"it needs a matrix of numbers and a class for each row, not the shapes {X.shape} "
            f"and {y.shape}"
        )
    return X, y.ravel()


def _only(found: list[str], key: str, names: list[str]) -> str:
    if len(found) != 1:
        raise DataError(f"its `{key}` may be any of {', '.join(found or names)}: name them X and y")
    return found[0]
