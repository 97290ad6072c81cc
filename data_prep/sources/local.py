"""Sources on this machine: scikit-learn's datasets, and the user's tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from ksil.columns.selection import Reason, choose_features, named_features
from ksil.errors import DataError, Unavailable, one_line
from ksil.tables.layout import is_blank
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table
from ksil.tables.table import UserTable

_LABEL_NAMES = ("label", "class", "target", "labels")


def _classes(table: UserTable, position: int) -> list[str | None]:
    return [None if is_blank(cell) else str(cell).strip() for cell in table.column(position)]


def labelled(table: pd.DataFrame, label: Any, drop: list[Any] | None = None) -> pd.DataFrame:
    features = table.drop(columns=[label, *(drop or [])]).rename(columns=str)
    return pd.concat([features, table[label].rename("label")], axis=1)


def from_sklearn(loader: str, **options: Any) -> pd.DataFrame:
    """A bundled (`load_*`) or generated (`make_*`) dataset."""
    from sklearn import datasets

    if loader.startswith("load_"):
        options["return_X_y"] = True
    X, y = getattr(datasets, loader)(**options)
    return pd.DataFrame(X).rename(columns=str).assign(label=y)


def from_file(path: str, label: int | str = "label", drop: list[str] | None = None) -> pd.DataFrame:
    """A table on this machine, read as the `ksil` command reads it."""
    file = Path(path).expanduser()
    if file.suffix == ".parquet":  # It has types of its own, and may hold images.
        return labelled(pd.read_parquet(file), label, drop)
    table = read_table(file, ReadOptions())
    if isinstance(label, str) and label not in table.names:  # A header of numbers looks like data.
        table = read_table(file, ReadOptions(header_row=1))
    left_out = [
        table.find(name) if isinstance(name, str) else name for name in [label, *(drop or [])]
    ]
    others = {name: i for i, name in enumerate(table.names) if i not in left_out}
    if "text" in others:
        features = {"text": table.column(others["text"]).to_numpy()}
    else:
        X = named_features(table, ReadOptions(), list(others.values())).X
        features = dict(zip(others, X.T, strict=True))
    return pd.DataFrame(features | {"label": _classes(table, left_out[0])})


def from_table(path: str) -> pd.DataFrame:
    """A member of a user's suite: the columns that `ksil` would use, and its classes."""
    try:
        table = read_table(Path(path).expanduser(), ReadOptions())
        label = _label_position(table)
        X = choose_features(table, ReadOptions(), {label: Reason.LABELS}).X
        labels = _classes(table, label)
        if gaps := labels.count(None):
            raise DataError(f"{gaps:,} row(s) have no class in '{table.names[label]}'")
    except DataError as error:  # One odd file in a folder should not stop the others.
        cure = "Correct the file, or describe it in a dataset's YAML file"
        raise Unavailable(f"{path} cannot be used ({one_line(error)})", cure) from error
    return pd.DataFrame(X).rename(columns=str).assign(label=labels)


def _label_position(table: UserTable) -> int:
    names = [name.lower() for name in table.names]
    if named := [names.index(word) for word in _LABEL_NAMES if word in names]:
        return named[0]
    last = _classes(table, len(names) - 1)
    if len(set(last)) > len(last) / 2:
        raise DataError(
            f"no column is named {' or '.join(_LABEL_NAMES)}, "
            "and the last has too many values to be the classes"
        )
    return len(names) - 1
