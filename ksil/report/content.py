"""The plain data from which the page is made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ksil.auto.k_choice import DeliveredChoice
from ksil.explain.alternatives import Alternative
from ksil.explain.names import Sketch
from ksil.explain.profiles import ProfiledColumn
from ksil.tables.numerals import is_blank
from ksil.tables.table import label_text

LISTED_MISFITS = 20
_CELL_CHARACTERS = 260


@dataclass(frozen=True)
class Rows:
    """The user's own rows. A column is known by its position."""

    noun: str  # Such as "rows" or "texts".
    header: list[str]
    cells: pd.DataFrame  # By each row's number in the file.
    numbers: pd.Index  # Those of the rows that have a cluster.
    index_name: str  # "row", or the name of a DataFrame's index.
    index: pd.Series  # By each row's number, what it is called.
    clustered: list[int]
    naming: list[int]  # Columns that tell which row is meant, such as ids.
    is_embedded: bool
    pictures: list[Path]  # One for each of `numbers`, or none.
    classes: list[str | None] | None  # Likewise, the labels that the user gave.

    @property
    def heading(self) -> str:
        """What stands above the rows' `labels`."""
        return self.index_name.title() if self.index_name in ("row", "index") else self.index_name

    def shown_columns(self, telling: list[str], most: int) -> list[int]:
        """A few columns that name a row, and those that were clustered, `telling` ones first."""
        first = [self.header.index(name) for name in dict.fromkeys(telling)]
        used, naming = list(dict.fromkeys(first + self.clustered))[:most], self.naming[:2]
        return (used + naming if self.is_embedded else naming + used)[:most]

    def labels(self, numbers: Any) -> list[str]:
        """What these rows are called."""
        return [_shortened(label_text(label)) for label in self.index.loc[numbers]]

    def texts(self, numbers: Any, columns: list[int]) -> list[list[str]]:
        """These rows' cells, cut to a length that a page can show."""
        cells = self.cells.loc[numbers, columns].to_numpy(object).tolist()
        return [list(map(_shortened, row)) for row in cells]


@dataclass(frozen=True)
class Content:
    """All that the page says. The arrays have an entry for each row that has a cluster."""

    title: str
    rows: Rows
    prepared: np.ndarray
    space: str  # Words for what `prepared` holds.
    labels: np.ndarray
    margins: np.ndarray
    names: list[str]
    sketches: list[Sketch]
    stability: np.ndarray
    silhouettes: tuple[np.ndarray, np.ndarray]  # A sample's labels, and its classical silhouettes.
    choice: DeliveredChoice | None
    misfits: dict[int, str]  # The worst rows' numbers, and the reasons.
    n_misfits: int
    findings: list[str]
    account: list[str]
    alternatives: Sequence[Alternative] = ()
    described: Sequence[ProfiledColumn] = ()  # Shown, but not clustered.
    blamed: Sequence[str] = ()  # The columns that make the listed misfits so.
    rules: dict[int, dict[str, Any]] = field(default_factory=dict)  # With precision and recall.


def _shortened(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.10g}"
    text = "" if is_blank(cell) else str(cell)
    return text[:_CELL_CHARACTERS] + "…" if len(text) > _CELL_CHARACTERS else text
