"""A CSV of saved rows, which a person may have opened in a spreadsheet and saved again.

Cells stay the texts that they were. A file that cannot be read whole is refused, never rewritten.
"""

import csv
import gc
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.harness.errors import UsageError
from ksil.support.cache import atomic_path
from ksil.tables.decoding import decode
from ksil.tables.delimited import split_cells

KEYS = ("dataset", "method", "seed", "trial", "position")
COSTS = ("seconds", "own_mb")  # They hold only what the folder's own machine measured.
ORIGIN = ("reference", "machine", "seconds_there", "own_mb_there")  # Of a row made elsewhere.
_TEXT_COLUMNS = ("dataset", "method", "identity", "trial", "cause")
_ID_LENGTH = 16
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+([eE][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#[A-ZÀ-Ý/0]+[!?]|#N/?[AV]|#+")


Records = Sequence[Mapping[str, Any]]


class CsvFile:
    def __init__(
        self, path: Path, header: Sequence[str] = (), rows: Sequence[list[str]] = ()
    ) -> None:
        self.path = path
        self.header = list(header)
        self._rows = list(rows)
        self._may_repeat = bool(rows)

    @property
    def rows(self) -> list[list[str]]:
        """The rows, with only the last copy of a trial that was saved twice."""
        if self._may_repeat:
            self._rows, self._may_repeat = _latest(self.header, self._rows), False
        return self._rows

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows]

    def frame(self, numeric: Collection[str] = ()) -> pd.DataFrame:
        """The rows with types. A cell of a `numeric` column that is no number is an error."""
        if not self.rows:
            return pd.DataFrame(columns=self.header or KEYS[:4])
        cells = np.array(self.rows, object)
        return pd.DataFrame(
            {
                name: self._typed(name, cells[:, i], name in numeric)
                for i, name in enumerate(self.header)
            }
        )

    def extend(self, records: Records) -> None:
        names = dict.fromkeys([*self.header, *(name for record in records for name in record)])
        header = sorted(names, key=lambda name: name == "trial")  # Last, where a cut shows.
        if header != self.header:
            self._rows = [_cells(record, header) for record in self.records()]
            self.header = header
        self._rows += [_cells(record, header) for record in records]
        self._may_repeat = True

    def remove(self, trials: Collection[str]) -> None:
        self._rows = [row for row in self.rows if row[self.header.index("trial")] not in trials]

    def write(self) -> None:
        keys = [self.header.index(key) for key in KEYS if key in self.header]
        # A shorter number is the smaller one.
        width = [20 if self.header[i] in ("seed", "position") else 0 for i in keys]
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


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause Python's garbage collector, which would take half the time of reading many rows."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@without_collection()
def read(path: Path) -> CsvFile:
    text = decode(path, None)[0] if path.exists() else ""
    try:
        lines, separator = split_cells(text)
    except csv.Error as error:
        raise UsageError(f"{path} is damaged ({error}). Mend or move it.") from error
    if not lines:
        return CsvFile(path)
    header = [name.strip() for name in lines[0]]
    if "trial" not in header or len(set(header)) < len(header):
        raise UsageError(f"{path} must start with its header: `trial`, and no name twice.")
    body = lines[1:]
    if body and not text.endswith(("\r", "\n")) and _is_cut_short(body[-1], header):
        body.pop()  # By a kill. That trial runs again.
    rows = _whole_rows(path, header, body)
    if separator != "," or '"' in text:
        rows = [list(map(_with_decimal_point, row)) for row in rows]
    return CsvFile(path, header, rows)


def _whole_rows(path: Path, header: list[str], body: list[list[str]]) -> list[list[str]]:
    """The rows that are not blank. Each must have all its cells, and name a trial."""
    at = header.index("trial")
    rows = []
    for number, row in enumerate(body, 2):
        if len(row) != len(header):
            fault = f"{len(row)} cells, and the header {len(header)}"
        elif not row[at].strip():
            fault = "no trial"
        elif _spans_lines(row[at]):
            fault = "a quote that is never closed"
        else:
            rows.append(row)
            continue
        if "".join(row).strip():
            raise UsageError(f"Line {number} of {path} has {fault}. Mend or remove it.")
    return rows


def _spans_lines(cell: str) -> bool:
    return "\n" in cell or "\r" in cell


def _with_decimal_point(cell: str) -> str:
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def append_lines(path: Path, records: Records) -> bool:
    """Add to the file's end, if it is in our own form and has the columns. Says whether it did."""
    if not path.exists():
        return False
    with path.open("rb+") as file:
        header = file.readline(2**16).decode(errors="replace").removesuffix("\n").split(",")
        if header[-1] != "trial" or not set().union(*records) <= set(header):
            return False
        file.seek(-1, io.SEEK_END)
        if file.read(1) != b"\n":
            return False
        file.write(_lines([_cells(record, header) for record in records]))
    return True


def _is_cut_short(row: list[str], header: list[str]) -> bool:
    """Whether a file's last row is only the start of one."""
    if row and _spans_lines(row[-1]):  # A stray quote has swallowed whole rows.
        return False
    if len(row) < len(header):
        return True
    # A spreadsheet may shorten a trial's name too, but to a number such as 1.2E+15.
    trial = row[header.index("trial")]
    return len(trial) < _ID_LENGTH and bool(re.fullmatch(r"t?[0-9a-f]*", trial))


def _latest(header: list[str], rows: list[list[str]]) -> list[list[str]]:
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
