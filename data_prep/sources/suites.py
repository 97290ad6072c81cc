"""The files of Jeon et al.'s and Gagolewski's suites, from their hosts or from this machine."""

import gzip
import io
import itertools
import math
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from data_prep.download import ErrorReply, downloaded
from data_prep.sources.pictures import picture_table
from ksil.errors import DataError

JEON_FILE = "npy/{member}_npy.zip"
MATRIX_SUFFIX = ".data.gz"


def read_jeon(path: Path, member: str, as_pictures: bool = False) -> pd.DataFrame:
    """With `as_pictures`, a row is a square grey picture, line by line, whose black is 0."""
    with zipfile.ZipFile(path) as archive:
        X, y = (
            np.load(io.BytesIO(archive.read(f"{member}/{part}.npy"))) for part in ("data", "label")
        )
    if as_pictures:
        side = math.isqrt(X.shape[1])
        greys = np.rint(X / X.max() * 255).astype(np.uint8)
        return picture_table(greys.reshape(len(X), side, side), y.ravel())
    return pd.DataFrame(X.astype(np.float64)).rename(columns=str).assign(label=y.ravel())


def from_jeon(
    url: str, member: str, checksum: str | None = None, as_pictures: bool = False
) -> pd.DataFrame:
    with downloaded(f"{url}/{JEON_FILE.format(member=member)}", checksum) as path:
        return read_jeon(path, member, as_pictures)


def _numbers(path: Path) -> np.ndarray:
    with gzip.open(path, "rt") as file:
        return np.loadtxt(file, ndmin=2)


def _with_labelings(read: Callable[[str], np.ndarray], labelings: int | None) -> pd.DataFrame:
    """A matrix and its labelings: this many, or all there are. `read` takes a file's suffix."""
    table = pd.DataFrame(read(MATRIX_SUFFIX)).rename(columns=str)
    positions = range(labelings) if labelings else itertools.count()
    for i in positions:
        try:
            labels = read(f".labels{i}.gz").ravel()
        except (FileNotFoundError, ErrorReply) as error:
            if labelings or not i or getattr(error, "status", 404) != 404:
                raise
            break
        if len(labels) != len(table):
            raise DataError(f"labels{i} has {len(labels):,} labels for {len(table):,} rows")
        table = pd.concat([table, pd.Series(labels, name=f"label{i or ''}").astype(int)], axis=1)
    return table


def from_gagolewski(url: str, member: str, labelings: int | None = None) -> pd.DataFrame:
    def read(suffix: str) -> np.ndarray:
        with downloaded(f"{url}/{member}{suffix}") as path:
            return _numbers(path)

    return _with_labelings(read, labelings)


def from_matrix(path: str, labelings: int | None = None) -> pd.DataFrame:
    """NAME.data.gz on this machine, with NAME.labels0.gz and so on beside it."""
    stem = str(Path(path).expanduser()).removesuffix(MATRIX_SUFFIX)
    return _with_labelings(lambda suffix: _numbers(Path(stem + suffix)), labelings)
