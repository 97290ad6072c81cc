"""How large an input may be. A limit counts what a file expands to."""

from typing import NamedTuple

from ksil.errors import DataError

MAX_BYTES = 2 * 10**9
MAX_WORKBOOK_BYTES = 2 * 10**8  # Workbooks are compressed.
MAX_CELLS = 250 * 10**6
CELL_BYTES = 8
_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION = 128 * 10**6, 200
TO_PARTS = "Data of this size must come as Parquet, or as a Dask DataFrame: see docs/dask.md."


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise DataError(f"The input has {size:,} {unit}, over the limit of {limit:,}. {TO_PARTS}")


class Allowance(NamedTuple):
    """What a file of this size may expand to. One that is packed inside it shares the allowance."""

    file_bytes: int
    n_parts: int = 1  # That share it.
    is_held_whole: bool = True

    @property
    def limit(self) -> int:
        whole = max(_ALWAYS_ALLOWED_BYTES, _MOST_EXPANSION * self.file_bytes)
        return (min(MAX_BYTES, whole) if self.is_held_whole else whole) // self.n_parts

    def check(self, size: int, cause: str, cure: str) -> None:
        if size > self.limit:
            raise DataError(
                f"{cause}, so it expands to {size / 1e6:,.0f} MB or more. That is over the "
                f"limit of {self.limit / 1e6:,.0f} MB for a file of {self.file_bytes:,} bytes. "
                + (cure if self.limit < MAX_BYTES else TO_PARTS)
            )

    def check_grid(self, rows: int, columns: int, cure: str, cell_bytes: int = CELL_BYTES) -> None:
        cause = f"The table reaches {rows:,} rows by {columns:,} columns"
        self.check(rows * columns * cell_bytes, cause, cure)
