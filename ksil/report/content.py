"""The plain data from which the page is made."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ksil.auto.k_search import DeliveredChoice
from ksil.columns.encoded import Encoded
from ksil.explain.alternatives import Alternative
from ksil.explain.names import Portrait
from ksil.explain.profiles import ProfiledColumn
from ksil.explain.rules import Rule
from ksil.tables.numerals import is_blank

LISTED_MISFITS = 20
_CELL_CHARACTERS = 260


class ShownRows:
    """What the page may show of the user's own rows. A column is known by its position."""

    def __init__(self, rows: Encoded) -> None:
        table, columns = rows.table, rows.columns
        self.noun, self.is_embedded = columns.last.rows_noun, columns.preparation.is_embedding
        self.header, self.numbers = table.names, rows.numbers
        self.pictures, self.classes = rows.pictures, rows.classes
        is_plain = table.index_name in ("row", "index")
        self.heading = table.index_name.title() if is_plain else table.index_name  # Of `labels`.
        self._table = table
        self._naming = [position for position, why in rows.left_out.items() if why.names_a_row]
        # Those by which a reader sees why a row is in its cluster.
        readable = [n for n, kind in columns.kinds.items() if kind.has_units or kind.reads_files]
        self._telling = list(map(table.find, readable)) if rows.prose is None else [rows.prose]

    def shown_columns(self, telling: list[str], most: int) -> list[int]:
        """A few columns that name a row, and those that were clustered, `telling` ones first."""
        first = list(map(self._table.find, telling))
        used, naming = list(dict.fromkeys(first + self._telling))[:most], self._naming[:2]
        return (used + naming if self.is_embedded else naming + used)[:most]

    def labels(self, numbers: Any) -> list[str]:
        """What these rows are called."""
        return list(map(_shortened, self._table.index_labels(numbers)))

    def texts(self, numbers: Any, columns: list[int]) -> list[list[str]]:
        """These rows' cells, cut to a length that a page can show."""
        cells = self._table.cells.loc[numbers, columns].to_numpy(object).tolist()
        return [list(map(_shortened, row)) for row in cells]


@dataclass(frozen=True)
class Content:
    """All that the page says. The arrays have an entry for each row that has a cluster."""

    title: str
    rows: ShownRows
    prepared: np.ndarray
    space: str  # Words for what `prepared` holds.
    labels: np.ndarray
    margins: np.ndarray
    names: list[str]
    portraits: list[Portrait]
    stability: np.ndarray
    silhouettes: tuple[np.ndarray, np.ndarray]  # A sample's labels, and its classical silhouettes.
    choice: DeliveredChoice | None
    misfits: dict[int, str]  # The worst rows' numbers, and the reasons.
    n_misfits: int
    findings: list[str]
    account: list[str]
    alternatives: list[Alternative]
    described: list[ProfiledColumn]  # Shown, but not clustered.
    blamed: list[str]  # The columns that make the listed misfits so.
    rules: list[Rule]


def _shortened(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.10g}"
    text = "" if is_blank(cell) else str(cell)
    return text[:_CELL_CHARACTERS] + "…" if len(text) > _CELL_CHARACTERS else text
