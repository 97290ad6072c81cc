"""Sources on this machine: scikit-learn's datasets, generators, and the user's tables."""

import pkgutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ksil.columns.encoded import TypedColumn
from ksil.columns.options import ColumnOptions
from ksil.columns.raw import Reason
from ksil.columns.selection import asked_columns, recognised_columns
from ksil.errors import DataError, Unavailable, one_line
from ksil.tables.layout import is_blank
from ksil.tables.options import ReadOptions
from ksil.tables.readers import read_table
from ksil.tables.table import UserTable

_LABEL_NAMES = ("label", "class", "target", "labels")
_RARE = "(rare levels)"


def classes_of(table: UserTable, position: int) -> list[str | None]:
    return [None if is_blank(cell) else str(cell).strip() for cell in table.column(position)]


def typed_frame(features: list[TypedColumn]) -> pd.DataFrame:
    """The features as a frame: numbers as they are, and levels as categoricals.

    A table whose only levels are yes and no is one of numbers, with 1 and 0 for those.
    """
    is_mixed = any(kind.level_names and not kind.role.is_flag for kind, _, _ in features)
    columns: dict[str, Any] = {}
    for kind, raw, block in features:
        name = "label (feature)" if raw.name == "label" else raw.name
        if is_mixed and (levels := kind.level_names):
            codes = np.nan_to_num(block[:, 0], nan=-1).astype(int)
            is_ordered = not (kind.role.n_levels or kind.role.is_flag)
            levels = (*levels, _RARE)[: max(len(levels), codes.max() + 1)]
            columns[name] = pd.Categorical.from_codes(codes, levels, is_ordered)
        elif block.shape[1] == 1:
            columns[name] = block[:, 0]
        else:
            columns |= {f"{name}[{i}]": values for i, values in enumerate(block.T)}
    return pd.DataFrame(columns)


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


def from_generator(function: str, **options: Any) -> pd.DataFrame:
    """What a function gives for these options: a matrix or a DataFrame, and its classes."""
    try:
        generate = pkgutil.resolve_name(function)
    except (ImportError, SyntaxError) as error:
        raise DataError(f"it cannot be imported: {one_line(error)}") from error
    made = generate(**options)
    if not (isinstance(made, tuple | list) and len(made) == 2 and len(made[0]) == len(made[1])):
        raise DataError("it must return X and y, with a class for each row")
    X, y = made
    return pd.DataFrame(X).rename(columns=str).assign(label=np.asarray(y))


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
        features = pd.DataFrame({"text": table.column(others["text"]).to_numpy()})
    else:
        features = typed_frame(asked_columns(table, ColumnOptions(), others.values()))
    return features.assign(label=classes_of(table, left_out[0]))


def from_table(path: str) -> pd.DataFrame:
    """A member of a user's suite: the columns that `ksil` would use, and its classes."""
    try:
        table = read_table(Path(path).expanduser(), ReadOptions())
        label = _label_position(table)
        typed, left_out = recognised_columns(table, ColumnOptions(), {label: Reason.LABELS})
        labels = classes_of(table, label)
        if gaps := labels.count(None):
            raise DataError(f"{gaps:,} row(s) have no class in '{table.names[label]}'")
    except DataError as error:  # One odd file in a folder should not stop the others.
        cure = "Correct the file, or describe it in a dataset's YAML file"
        raise Unavailable(f"{path} cannot be used ({one_line(error)})", cure) from error
    return typed_frame([c for c in typed if c.raw.position not in left_out]).assign(label=labels)


def _label_position(table: UserTable) -> int:
    names = [name.lower() for name in table.names]
    if named := [names.index(word) for word in _LABEL_NAMES if word in names]:
        return named[0]
    last = classes_of(table, len(names) - 1)
    if len(set(last)) > len(last) / 2:
        raise DataError(
            f"no column is named {' or '.join(_LABEL_NAMES)}, "
            "and the last has too many values to be the classes"
        )
    return len(names) - 1
