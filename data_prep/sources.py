"""Where datasets come from. Each source gives a table with a `label` column.

The other columns are numeric features, or `text`, or `image` (the bytes of an image file).
A source of `NUMBERED` may add equally valid labelings, as `label1` and so on. Its label 0 is noise.
"""

import gzip
import io
import itertools
import os
import tarfile
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ksil.cache import cache_folder
from ksil.errors import DataError
from ksil.network import hub_url, require_host
from ksil.tables.features import Reason, choose_features, named_features
from ksil.tables.layout import is_blank
from ksil.tables.readers import read_table
from ksil.tables.table import ReadOptions

_CONNECT = "Connect to the network"
_LABEL_NAMES = ("label", "class", "target", "labels")


def _labelled(table: pd.DataFrame, label: Any, drop: list[Any] | None = None) -> pd.DataFrame:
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
        return _labelled(pd.read_parquet(file), label, drop)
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
    labels = [None if is_blank(cell) else str(cell).strip() for cell in table.column(left_out[0])]
    return pd.DataFrame(features | {"label": labels})


def from_openml(id: int, server: str = "https://www.openml.org/api/v1/xml") -> pd.DataFrame:
    require_host(server, _CONNECT)
    import openml

    settings = {"server": server, "connection_n_retries": 2, "cachedir": cache_folder("openml")}
    with openml.config.overwrite_config_context(settings):
        # openml keys its cache by id alone, and may have kept half of an earlier download.
        dataset = openml.datasets.get_dataset(id, download_data=True, force_refresh_cache=True)
        table = dataset.get_data()[0]
    labelled = _labelled(table, dataset.default_target_attribute)
    # Ordinal features arrive as categories of digits.
    return labelled.astype(dict.fromkeys(labelled.columns[:-1], float) | {"label": str})


def _download(url: str, checksum: str | None, read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """Fetch an archive and read it. Only the table is kept, so a bad reply is never cached."""
    require_host(url, _CONNECT)
    import pooch

    pooch.get_logger().setLevel("WARNING")
    folder = cache_folder("downloads")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        downloader = pooch.HTTPDownloader(timeout=30)
        return read(pooch.retrieve(url, checksum, "archive", scratch, downloader=downloader))


def from_uci(
    url: str,
    member: str,
    label: int | str,
    drop: list[str] | None = None,
    checksum: str | None = None,
) -> pd.DataFrame:
    """One member of a zip. `label` is a name, or a position from 0."""

    def read(path: str) -> pd.DataFrame:
        with zipfile.ZipFile(path) as archive:
            return from_file(archive.extract(member, Path(path).parent), label, drop)

    return _download(url, checksum, read)


def from_huggingface(
    repository: str,
    splits: list[str],
    text: str = "text",
    label: str = "label",
    revision: str | None = None,
) -> pd.DataFrame:
    require_host(hub_url(), _CONNECT)
    import datasets

    loaded = datasets.load_dataset(repository, split="+".join(splits), revision=revision)
    table = loaded.to_pandas()
    # Intent datasets leave out-of-scope rows unlabelled. They form a class of their own.
    return pd.DataFrame({"text": table[text], "label": table[label].fillna(-1)})


def from_stl10(url: str, checksum: str | None = None) -> pd.DataFrame:
    """The labelled training and test images of STL-10's binary archive."""
    from PIL import Image

    def as_png(channels: np.ndarray) -> bytes:
        buffer = io.BytesIO()
        Image.fromarray(channels.T).save(buffer, "PNG")  # Stored as channel, column, row.
        return buffer.getvalue()

    def read(path: str) -> pd.DataFrame:
        parts = {}
        with tarfile.open(path, "r|gz") as archive:
            for member in archive:
                name = Path(member.name).name
                if name.startswith(("train_", "test_")) and (file := archive.extractfile(member)):
                    parts[name] = np.frombuffer(file.read(), np.uint8)
        pixels = np.concatenate([parts["train_X.bin"], parts["test_X.bin"]])
        labels = np.concatenate([parts["train_y.bin"], parts["test_y.bin"]])
        images = [as_png(image) for image in pixels.reshape(-1, 3, 96, 96)]
        return pd.DataFrame({"image": images, "label": labels})

    return _download(url, checksum, read)


def from_table(path: str) -> pd.DataFrame:
    """A member of a user's suite: the columns that the `ksil` command would use, and its classes."""
    table = read_table(Path(path), ReadOptions())
    named = [
        i for word in _LABEL_NAMES for i, name in enumerate(table.names) if name.lower() == word
    ]
    label = named[0] if named else len(table.names) - 1
    labels = [None if is_blank(cell) else str(cell).strip() for cell in table.column(label)]
    if not named and len(set(labels)) > len(labels) / 2:
        raise DataError(
            f"no column is named {', '.join(_LABEL_NAMES)}, and the last has too many values to be the classes"
        )
    X = choose_features(table, ReadOptions(), {label: Reason.LABELS}).X
    return pd.DataFrame(X).rename(columns=str).assign(label=labels)


def _suite_file(
    suite: str, url: str, name: str, read: Callable[[str], Any], checksum: str | None = None
) -> Any:
    """From KSIL_DATA_DIR, where it lies as it does upstream, or else from there."""
    root = data_folder()
    local = [path for path in (root / suite / name, root / name) if path.is_file()] if root else []
    return read(str(local[0])) if local else _download(f"{url}/{name}", checksum, read)


def from_jeon(url: str, member: str, checksum: str | None = None) -> pd.DataFrame:
    def read(path: str) -> pd.DataFrame:
        with zipfile.ZipFile(path) as archive:
            X, y = (
                np.load(io.BytesIO(archive.read(f"{member}/{part}.npy")))
                for part in ("data", "label")
            )
        return pd.DataFrame(X.astype(np.float64)).rename(columns=str).assign(label=y.ravel())

    return _suite_file("jeon", url, f"npy/{member}_npy.zip", read, checksum)


def from_gagolewski(url: str, member: str, labelings: int | None = None) -> pd.DataFrame:
    """With no count of `labelings`, they are read until there is no further one."""

    def read(path: str) -> np.ndarray:
        with gzip.open(path, "rt") as file:
            return np.loadtxt(file, ndmin=2)

    table = pd.DataFrame(_suite_file("gagolewski", url, f"{member}.data.gz", read))
    for i in range(labelings) if labelings else itertools.count():
        try:
            labels = _suite_file("gagolewski", url, f"{member}.labels{i}.gz", read)
        except (OSError, DataError):
            if labelings or not i:
                raise
            break
        table[f"label{i or ''}"] = labels.ravel().astype(np.int64)
    return table.rename(columns=str)


def data_folder() -> Path | None:
    if not (setting := os.environ.get("KSIL_DATA_DIR")):
        return None
    if not (folder := Path(setting).expanduser()).is_dir():
        raise DataError(f"KSIL_DATA_DIR is {folder}, which is not a folder.")
    return folder


NUMBERED = ("gagolewski",)
LOCAL_SOURCES: dict[str, Callable[..., pd.DataFrame]] = {
    "sklearn": from_sklearn,
    "file": from_file,
    "table": from_table,
}
REMOTE_SOURCES: dict[str, Callable[..., pd.DataFrame]] = {
    "openml": from_openml,
    "uci": from_uci,
    "huggingface": from_huggingface,
    "stl10": from_stl10,
    "jeon": from_jeon,
    "gagolewski": from_gagolewski,
}
