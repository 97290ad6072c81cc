"""What a user may say about how a file is written."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """Settles what would otherwise be detected. `header_row` counts from 1; 0 means none."""

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    missing: tuple[str, ...] = ()
    not_missing: tuple[str, ...] = ()
    skip_rows: tuple[int, ...] = ()
