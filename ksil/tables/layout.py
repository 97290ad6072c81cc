"""Finds the table in a grid of cells: past titles and empty rows, and short of totals."""

from collections.abc import Sequence

import pandas as pd

from ksil.errors import DataError
from ksil.tables.header import (
    GroupedTable,
    Merge,
    Row,
    as_name,
    filled,
    filled_down,
    find_grouped_header,
    find_header,
    numeric_columns,
)
from ksil.tables.non_data_rows import doubts, find_asides, footnotes
from ksil.tables.numerals import is_blank, is_number
from ksil.tables.options import ReadOptions
from ksil.tables.subheadings import completed, find_subheadings
from ksil.tables.table import UserTable, listed

HEAD_ROWS = 200


def to_table(grid: pd.DataFrame, options: ReadOptions, merges: Sequence[Merge] = ()) -> UserTable:
    """`grid` has no empty rows, and each row's number in the file as its index."""
    if len(grid) and str(grid.iat[-1, 0]).startswith("```"):
        grid = grid.iloc[:-1]
    if grid.empty:
        raise DataError("The file is empty.")
    head = grid.iloc[:HEAD_ROWS].to_numpy(object).tolist()
    header, start = _header_row(head, grid.index, options.header_row)
    names = single = [""] * grid.shape[1] if header is None else list(map(as_name, head[header]))
    top, grouped = start if header is None else header, None
    if options.header_row is None:
        grouped = find_grouped_header(head, grid.index, (header, start), merges)
    if grouped:
        names, header = grouped.names, grouped.lowest
        top, start = grouped.rows.start, grouped.rows.stop

    body = filled_down(grid.iloc[start:], merges)
    if body.empty:
        raise DataError("The file has a header but no data rows.")
    kept = [i for i, name in enumerate(names) if name.strip() or not all(map(is_blank, body[i]))]
    numeric = numeric_columns(head[start:] or body.iloc[:HEAD_ROWS].to_numpy(object).tolist())
    asides = footnotes(body, numeric)
    notes = []
    if header is not None:
        asides |= find_subheadings(_without(body, list(asides)), head[header], options.missing)
        if body.index[0] in asides:
            names = completed(names, body.iloc[0].tolist())
        notes = _check_widths(_without(body, [*asides, *options.skip_rows]), names, kept)
    asides |= find_asides(_without(body, list(asides)), numeric, options)

    table = UserTable([names[i] for i in kept], body[kept].set_axis(range(len(kept)), axis=1))
    if grouped:
        readings = (single, list(map(as_name, head[grouped.lowest])))
        single_names = [UserTable([row[i] for i in kept], table.cells).names for row in readings]
        table = GroupedTable(table.header, table.cells, single_names=single_names)
        table.notes.append(
            f"Rows {grid.index[top]} to {grid.index[start - 1]} are read as one header. To take "
            "one row alone, set --header-row."
        )
    elif header is None:
        table.header = table.names
        table.notes.append(
            "No header was found, so columns are named by number (see --header-row)."
        )
    elif options.header_row is None and all(map(is_number, filled(head[header]))):
        table.notes.append(
            f"Row {grid.index[header]} is taken for a header of numbers. If it is data, set "
            "--header-row 0."
        )
    table.notes += notes
    if top:
        table.notes.append(f"The {top} row(s) above the table are left out (see --header-row).")
    if empty := body.index[-1] - body.index[0] + 1 - len(body):
        table.notes.append(f"{empty:,} empty row(s) have no values, and are left out.")
    table.passed_over = sorted(asides)
    for kind in dict.fromkeys(asides.values()):
        rows = [str(row) for row in table.passed_over if asides[row] == kind]
        table.notes.append(f"Row {listed(rows, 8)} looks like {kind}: it gets no cluster.")
    table.notes += doubts(_without(body, [*asides, *options.skip_rows]), numeric)
    return table


def _header_row(head: list[Row], numbers: pd.Index, asked: int | None) -> tuple[int | None, int]:
    """The position of a header of one row, or None, and where the body starts."""
    if asked is None:
        return find_header(head)
    if asked == 0:
        return None, 0
    if asked not in numbers[:HEAD_ROWS]:
        raise DataError(f"--header-row {asked} is an empty row, or too far down.")
    return numbers.get_loc(asked), numbers.get_loc(asked) + 1


def _without(body: pd.DataFrame, rows: list[int]) -> pd.DataFrame:
    return body.drop(rows, errors="ignore") if rows else body


def _check_widths(body: pd.DataFrame, names: list[str], kept: list[int]) -> list[str]:
    """Refuses stray cells right of the header, whose row may have shifted. Gives notes."""
    last_named = max((i for i, name in enumerate(names) if name.strip()), default=len(names))
    for position in (i for i in kept if i > last_named):
        rows = body.index[~body[position].map(is_blank).astype(bool)]
        if not len(rows):
            continue
        if (
            position == last_named + 1
            and len(rows) == len(body)
            and body[0].is_unique
            and names[0].strip()
        ):
            names.insert(0, names.pop(position))  # R writes no name for its column of row names.
            return [
                "The header is one name short, so the first column is taken for row names, as R "
                "writes them. If it is the last column that has no name, give it one."
            ]
        raise DataError(
            f"Row {rows[0]} has a cell in column {position + 1}, but the header ends at column "
            f"{last_named + 1}. Quote cells that hold the separator, or name that column."
        )
    return []
