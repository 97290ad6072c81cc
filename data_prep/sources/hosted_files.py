"""Datasets that are one file at an address: a table, lines of labelled texts, or UCI's zip."""

import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from data_prep.download import downloaded
from data_prep.sources.local import classes_of, every_column, typed_frame
from ksil.columns.options import ColumnOptions
from ksil.columns.selection import asked_columns
from ksil.tables.readers import read_table


def read_labelled_table(
    path: Path, label: str | Sequence[str], drop: Sequence[str] = ()
) -> pd.DataFrame:
    """Every column but these is a feature. Several `label` columns are joined into one."""
    options = ColumnOptions()
    table = read_table(path, options)
    labels = list(map(table.find, [label] if isinstance(label, str) else label))
    left_out = {*labels, *map(table.find, drop)}
    positions = [position for position in range(len(table.names)) if position not in left_out]
    features = asked_columns(table, options, positions)
    parts = zip(*(classes_of(table, position) for position in labels), strict=True)
    classes = [None if None in part else " ".join(part) for part in parts]
    return typed_frame(features).assign(label=classes)


def read_labelled_lines(path: Path, classes: Path | None = None) -> pd.DataFrame:
    """Each line is a class, a tab and a text, unless another file has a line for each class."""
    if classes:
        return pd.DataFrame({"label": _lines(classes), "text": _lines(path)})
    pairs = [line.partition("\t")[::2] for line in _lines(path) if line.strip()]
    return pd.DataFrame(pairs, columns=["label", "text"])


def _lines(path: Path) -> list[str]:
    """Only a line feed ends a line."""
    return path.read_bytes().decode("utf-8").removesuffix("\n").split("\n")


def from_hosted_table(
    url: str,
    member: str,
    label: str | Sequence[str],
    drop: Sequence[str] = (),
    checksum: str | None = None,
) -> pd.DataFrame:
    with downloaded(f"{url}/{member}", checksum) as path, tempfile.TemporaryDirectory() as folder:
        # Under its own name, since the extension may be all that tells its format.
        named = shutil.copyfile(path, Path(folder, PurePosixPath(member).name))
        return read_labelled_table(named, label, drop)


def from_hosted_texts(
    url: str, member: str, checksum: str | None = None, classes: dict[str, str] | None = None
) -> pd.DataFrame:
    """`classes` has the `member` and the `checksum` of a second file."""
    with downloaded(f"{url}/{member}", checksum) as path:
        if not classes:
            return read_labelled_lines(path)
        with downloaded(f"{url}/{classes['member']}", classes.get("checksum")) as second:
            return read_labelled_lines(path, second)


def from_uci(
    url: str,
    member: str,
    label: int | str,
    drop: list[str] | None = None,
    checksum: str | None = None,
) -> pd.DataFrame:
    """One member of a zip. `label` is a name, or a position from 0."""
    with (
        downloaded(url, checksum) as path,
        zipfile.ZipFile(path) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        return every_column(Path(archive.extract(member, folder)), label, drop or ())
