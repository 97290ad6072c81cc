"""A dataset before and after its preparation, and the track on which it is ranked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ksil.preprocessing.steps import PREPARATIONS, Step

# The kinds of data that a leaderboard keeps apart, since each favours other methods.
TRACKS = {
    "numeric": "Real numeric tables",
    "mixed": "Mixed tables",
    "texts": "Texts",
    "pictures": "Pictures",
    "embeddings": "Other embeddings",
    "shapes": "Synthetic shapes",
}
DEVELOPMENT, TEST = SPLITS = "development", "test"
RECIPE = "recipe"  # The step that does all that `ksil cluster` does before it clusters.
EMBEDDING_STEPS: list[Step] = ["l2", *PREPARATIONS["text"]]  # For vectors that a user has made.
_BY_ENCODER = {"text": "texts", "image": "pictures"}
_DRAWN_SOURCES = ("gagolewski", "matrix", "generator")


@dataclass(frozen=True)
class DatasetSpec:
    """All that defines a prepared dataset: what a file in `conf/dataset` says of it.

    Parameters
    ----------
    name : str
        The dataset's name in tables, and that of a local copy under `KSIL_DATA_DIR`.
    source : dict
        Where the table comes from: a `kind`, and the options of that kind.
    steps : list
        The preprocessing steps, each a name or `{name: options}`. The first may be "recipe",
        which is the whole preparation of `ksil cluster`.
    encoder : dict, optional
        What turns texts or pictures into vectors. Its `kind` is "text" or "image".
    max_rows : int, optional
        A larger table gives a fixed sample of this size.
    keeps_frame : bool, default=False
        Whether a table of numbers alone keeps its `Dataset.frame` too, as a mixed one does.

    Examples
    --------
    >>> from data_prep import DatasetSpec
    >>> DatasetSpec("wine", {"kind": "sklearn", "loader": "load_wine"}, ["zscore"]).steps
    ['zscore']
    """

    name: str
    source: dict[str, Any]
    steps: list[Step]
    encoder: dict[str, Any] | None = None
    max_rows: int | None = None
    keeps_frame: bool = False


@dataclass(frozen=True)
class Dataset:
    """The matrix that is clustered, and its true classes.

    Parameters
    ----------
    X : ndarray of shape (n_rows, n_columns)
        The features, after the preprocessing steps.
    y : ndarray of shape (n_rows,)
        The classes. They count from 0, and −1 is noise.
    origin : str
        Where the table came from, in words.
    content_hash : str
        A hash of `X` and the classes, which is part of each trial's identity.
    others : tuple of ndarray, optional
        Further labelings that are as valid as `y`.
    frame : DataFrame, optional
        The features of a table that has categories, or whose spec `keeps_frame`, before any step:
        in their own units, with their gaps, and with each category as a categorical.
    n_source_rows : int, optional
        The number of rows before `max_rows` took its sample.
    """

    X: np.ndarray
    y: np.ndarray
    origin: str
    content_hash: str
    others: tuple[np.ndarray, ...] = ()
    frame: pd.DataFrame | None = field(default=None, compare=False, repr=False)
    n_source_rows: int | None = None

    @property
    def n_classes(self) -> int:
        """The number of classes in `y`."""
        return int(self.y.max()) + 1

    @property
    def has_categories(self) -> bool:
        """Whether it is a mixed table."""
        return self.frame is not None and is_mixed(self.frame)

    @property
    def imbalance(self) -> float:
        """The size of the largest class of `y` over that of the smallest."""
        sizes = np.bincount(self.y[self.y >= 0])
        return float(sizes.max() / sizes[sizes > 0].min())

    def labelings(self, n_classes: int | None) -> list[np.ndarray]:
        """The labelings, among `y` and `others`, that have this many classes; None takes all."""
        return [y for y in (self.y, *self.others) if n_classes in (None, y.max() + 1)]

    @property
    def class_counts(self) -> list[int]:
        """Each number of classes that a labeling has, that of `y` first."""
        return list(dict.fromkeys(int(y.max()) + 1 for y in (self.y, *self.others)))


def is_mixed(frame: pd.DataFrame) -> bool:
    return not frame.select_dtypes("category").columns.empty


def track_of(entry: Mapping[str, Any], has_categories: bool = False) -> str:
    """The track that a dataset's entry names, or else the one that its source suggests."""
    source, encoder = entry.get("source", {}), entry.get("encoder") or {}
    if track := entry.get("track") or _BY_ENCODER.get(encoder.get("kind", "")):
        return track
    if source.get("kind") in _DRAWN_SOURCES or str(source.get("loader")).startswith("make_"):
        return "shapes"
    return "mixed" if has_categories else "numeric"
