"""A CSV of saved rows, which a person may have opened in a spreadsheet and saved again.

Cells stay the texts that they were. A file that cannot be read whole is refused, never rewritten.
"""

import csv
import gc
import io
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.harness.errors import UsageError
from ksil.support.cache import atomic_path
from ksil.tables.delimited import decode

KEYS = ("dataset", "method", "seed", "trial", "position")
_TEXT_COLUMNS = ("dataset", "method", "trial", "cause")
_ID_LENGTH = 16
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/?[AV]|#+")


@dataclass
class Sheet:
    path: Path
    header: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    def frame(self, numeric: Collection[str] = ()) -> pd.DataFrame:
        """With types. A cell of a `numeric` column that is no number is an error."""
        if not self.rows:
            return pd.DataFrame(columns=self.header or KEYS[:4])
        cells = np.array(self.rows, object)
        return pd.DataFrame(
            {
                name: self._typed(name, cells[:, i], name in numeric)
                for i, name in enumerate(self.header)
            }
        )

    def extend(self, records: list[Mapping[str, Any]]) -> None:
        names = dict.fromkeys([*self.header, *(name for record in records for name in record)])
        header = sorted(names, key=lambda name: name == "trial")  # Last, where a cut shows.
        if header != self.header:
            self.header, self.rows = header, [_cells(record, header) for record in self.records()]
        self.rows = _latest(header, self.rows + [_cells(record, header) for record in records])

    def write(self) -> None:
        keys = [self.header.index(key) for key in KEYS if key in self.header]
        # A shorter number is the smaller one.
        width = [20 * (self.header[i] in ("seed", "position")) for i in keys]
        self.rows.sort(key=lambda row: [row[i].rjust(w) for i, w in zip(keys, width, strict=True)])
        with atomic_path(self.path) as scratch:
            scratch.write_bytes(_lines([self.header, *self.rows]))

    def _typed(self, name: str, cells: np.ndarray, is_numeric: bool) -> Any:
        if name in _TEXT_COLUMNS:
            return cells
        filled = np.where(cells == "", "nan", cells)
        for kind in (np.int64, np.float64):
            try:
                return filled.astype(kind)
            except (ValueError, OverflowError):
                continue
        values = set(cells)
        if {value.lower() for value in values} <= {"true", "false"}:
            return np.array([cell.lower() == "true" for cell in cells])
        bad = {
            v for v in values if _SPREADSHEET_ERROR.fullmatch(v) or is_numeric and not _is_number(v)
        }
        for cell, row in zip(cells, self.rows, strict=True):
            if cell in bad:
                raise UsageError(
                    f"{self.path} has '{cell}' in column {name} of trial "
                    f"{row[self.header.index('trial')]}, which is no number. Mend the cell, or "
                    "remove that row to run the trial again."
                )
        return np.array([cell or None for cell in cells], object)


def read(path: Path) -> Sheet:
    sheet = _parse(path, decode(path, None)[0] if path.exists() else "")
    return Sheet(path, list(sheet.header), list(sheet.rows))


@contextmanager
def without_collection() -> Iterator[None]:
    """Python's garbage collector would take half the time of reading many rows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@lru_cache(2)  # A run looks at its rows several times.
@without_collection()
def _parse(path: Path, text: str) -> Sheet:
    text = re.sub(r"\A\s*(sep=.\s*)?", "", text, count=1)
    if not text:
        return Sheet(path)
    separator = max(",;\t|", key=re.split("[\r\n]", text, maxsplit=1)[0].count)
    try:
        lines = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    except csv.Error as error:
        raise UsageError(f"{path} is damaged ({error}). Mend or move it.") from error
    header = [name.strip() for name in lines[0]]
    if "trial" not in header or len(set(header)) < len(header):
        raise UsageError(f"{path} must start with its header: `trial`, and no name twice.")
    width, at = len(header), header.index("trial")
    if not text.endswith(("\r", "\n")) and len(lines) > 1 and _is_cut_short(lines[-1], width, at):
        lines.pop()  # By a kill. That trial runs again.
    rows = []
    for number, row in enumerate(lines[1:], 2):
        if len(row) == width and row[at].strip():
            rows.append(row)
        elif "".join(row).strip():
            fault = "no trial" if len(row) == width else f"{len(row)} cells, and the header {width}"
            raise UsageError(f"Line {number} of {path} has {fault}. Mend or remove it.")
    if separator != "," or '"' in text:
        rows = [
            [c.replace(",", ".") if _DECIMAL_COMMA.fullmatch(c) else c for c in row] for row in rows
        ]
    return Sheet(path, header, _latest(header, rows))


def append(path: Path, records: list[Mapping[str, Any]]) -> None:
    """Add to the file's end where it is in our own form and has the columns, or else rewrite it."""
    if path.exists():
        with path.open("rb+") as file:
            header = file.readline(2**16).decode(errors="replace").removesuffix("\n").split(",")
            if header[-1] == "trial" and set().union(*records) <= set(header):
                file.seek(-1, io.SEEK_END)
                if file.read(1) == b"\n":
                    file.write(_lines([_cells(record, header) for record in records]))
                    return
    sheet = read(path)
    sheet.extend(records)
    sheet.write()


def _is_cut_short(row: list[str], width: int, at: int) -> bool:
    """A spreadsheet may shorten a trial's name too, but to a number such as 1.2E+15."""
    return (
        len(row) < width
        or bool(re.fullmatch(rf"t?[0-9a-f]{{0,{_ID_LENGTH - 1}}}", row[at]))
        and len(row[at]) < _ID_LENGTH
    )


def _latest(header: list[str], rows: list[list[str]]) -> list[list[str]]:
    """Of a trial that was saved twice, the last copy counts."""
    whose = [header.index(key) for key in KEYS[:4] if key in header]
    if len({row[header.index("trial")] for row in rows}) == len(rows):
        return rows
    position = header.index("position") if "position" in header else whose[-1]
    trials: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for row in rows:
        own = trials.setdefault(tuple([row[i] for i in whose]), {})
        if row[position] in own:
            own.clear()
        own[row[position]] = row
    return [row for own in trials.values() for row in own.values()]


def _is_number(text: str) -> bool:
    try:
        float(text or "nan")
    except ValueError:
        return False
    return True


def _cells(record: Mapping[str, Any], header: list[str]) -> list[str]:
    values = map(record.get, header)
    return ["" if pd.isna(value) is True else str(value) for value in values]


def _lines(rows: list[list[str]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode()
