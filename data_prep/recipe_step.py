"""The step `recipe`: the rows as `ksil cluster` prepares them, for any method to cluster."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ksil


def prepared_by_recipe(frame: pd.DataFrame) -> np.ndarray:
    """A table's rows, after all that `AutoKSil` does to them when it is not told k.

    That chooses the columns, takes codes for gaps, tames gross values, sets copies and noise
    aside, unskews, scales, and fills gaps from near rows. Far groups are clusters, so they get no
    special treatment here.
    """
    # Late, as these load the kernels, and the result is mostly found in the cache.
    from ksil.auto.bulk import Bulk, Progress, Settings
    from ksil.auto.preparation import Prepared
    from ksil.auto.sampling import passes_for, row_order
    from ksil.columns.options import ColumnOptions
    from ksil.columns.selection import choose_columns
    from ksil.preprocessing.gaps import from_donors
    from ksil.tables.table import table_of

    rows = choose_columns(table_of(frame), ColumnOptions(kind="table"))
    X = every_row = rows.X
    if len(X) < len(frame):
        columns = replace(rows.columns, keeps_empty_rows=True)
        every_row = columns.encode(table_of(frame), ColumnOptions()).X
    with passes_for(X):
        bulk = Bulk(X, row_order(X), [], rows.columns.preparation, "auto", Settings(), Progress())
    return from_donors(Prepared(bulk.steps, every_row)[:])


@cache
def recipe_version() -> str:
    """A hash of the library's source, for the cache. A trial goes by the matrix's content."""
    files = [Path(__file__), *sorted(Path(ksil.__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
