"""Lists of numbers, such as embeddings."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ksil.columns.kind import Coding, ColumnKind
from ksil.columns.raw import RawColumn
from ksil.errors import DataError
from ksil.preprocessing.scaling import ColumnRole
from ksil.tables.limits import CELL_BYTES, Allowance
from ksil.tables.numerals import is_missing

_LIST = re.compile(r"\s*[\[({](?:[-+\d\s.,e]|nan|null)*+[\])}]\s*", re.IGNORECASE)


@dataclass(frozen=True)
class NumberList(ColumnKind):
    """Lists of one length, as such or written out. Together their items count as one column."""

    key = "list"
    noun = "lists of numbers"

    width: int

    @classmethod
    def recognise(cls, column: RawColumn) -> bool:
        if not column.is_text:
            return False
        return 2 * sum(_list_width(cell) > 0 for cell in column.sample) > len(column.sample)

    @classmethod
    def fit(cls, column: RawColumn) -> Self | None:
        widths = list(map(_list_width, column.sample))  # Nearly all must agree.
        width, count = Counter(filter(None, widths)).most_common(1)[0]
        return cls(width) if count >= 0.9 * len(widths) else None

    @property
    def role(self) -> ColumnRole:
        return ColumnRole(self.width, is_measure=False, is_vector=True)

    def encode(self, column: RawColumn) -> np.ndarray:
        cells, width = column.cells, self.width
        allowance = Allowance(int(cells.notna().sum()) * width * CELL_BYTES)
        cure = "Few rows have a list: leave that column out with --drop."
        allowance.check_grid(len(cells), width, cure)
        values, is_bad = np.full((len(cells), width), np.nan), np.zeros(len(cells), bool)
        for row, cell in enumerate(cells.to_numpy(object)):
            if is_missing(cell, column.options.missing):
                continue
            vector = _as_vector(cell) if isinstance(cell, str | list | tuple | np.ndarray) else None
            if vector is not None and len(vector) == width:
                values[row] = vector
            else:
                is_bad[row] = vector is None or len(vector) > 0
        column.refuse(is_bad | np.isinf(values).any(axis=1), f"a list of {width} finite numbers")
        return values

    def parts(self, name: str) -> dict[str, ColumnKind]:
        return {}

    def save(self) -> Coding:
        return super().save() | {"width": self.width}

    @classmethod
    def restore(cls, coding: Coding) -> Self:
        return cls(coding["width"])


def refuse_broken_lists(column: RawColumn) -> None:
    """Name the cause if a column holds lists of numbers that no `NumberList` can take."""
    texts = [str(cell) for cell in column.sample] if column.is_text else []
    lists = [text for text in texts if re.match(r"\s*(array|tensor)?[\[({]+\s*[-+]?\d", text)]
    if 2 * len(lists) <= len(texts):
        return
    cause = "they differ in length, or are not plain lists of numbers"
    if any("..." in text or "…" in text for text in lists):
        cause = "they were cut short with '...' when they were printed, so most numbers are lost"
    raise DataError(
        f"The vectors in column '{column.name}' cannot be read: {cause}. Save them whole, as "
        "Parquet or .npy."
    )


def _list_width(cell: Any) -> int:
    """A list's length, or 0 for any other cell. In a text, (5) is a negative number."""
    if isinstance(cell, str):
        vector = _as_vector(cell) if _LIST.fullmatch(cell) else None
        return 0 if vector is None or len(vector) < 2 else len(vector)
    vector = _as_vector(cell) if isinstance(cell, list | tuple | np.ndarray) else None
    return 0 if vector is None else len(vector)


def _as_vector(cell: Any) -> np.ndarray | None:
    if isinstance(cell, str):
        cell = cell.strip()[1:-1].replace(",", " ").replace("null", "nan").split()
    elif any(isinstance(item, str) for item in cell[:1]):
        return None
    try:
        vector = np.asarray(cell, np.float64)
    except (ValueError, TypeError):
        return None
    return vector if vector.ndim == 1 else None
