"""Archives of pictures: STL-10's, CIFAR-10's, and a zip with a folder for each class."""

import io
import tarfile
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from data_prep.download import downloaded
from ksil.errors import DataError
from ksil.tables.readers import IMAGE_SUFFIXES

_CIFAR_FILES = {"train": [f"data_batch_{i}.bin" for i in range(1, 6)], "test": ["test_batch.bin"]}


def _files(url: str, checksum: str | None, names: list[str]) -> list[np.ndarray]:
    """The bytes of these files of a .tar.gz, in one pass and with nothing unpacked."""
    found = {}
    with downloaded(url, checksum) as path, tarfile.open(path, "r|gz") as archive:
        for member in archive:
            name = PurePosixPath(member.name).name
            if name in names and (file := archive.extractfile(member)):
                found[name] = np.frombuffer(file.read(), np.uint8)
    if missing := [name for name in names if name not in found]:
        raise DataError(f"the archive lacks {', '.join(missing)}")
    return [found[name] for name in names]


def picture_table(pixels: np.ndarray, labels: np.ndarray) -> pd.DataFrame:
    from PIL import Image

    def as_png(picture: np.ndarray) -> bytes:
        buffer = io.BytesIO()
        Image.fromarray(picture).save(buffer, "PNG")
        return buffer.getvalue()

    return pd.DataFrame({"image": list(map(as_png, pixels)), "label": labels})


def from_stl10(url: str, checksum: str | None = None) -> pd.DataFrame:
    """The labelled training and test images of STL-10's binary archive. Classes are 1 to 10."""
    files = _files(url, checksum, ["train_X.bin", "test_X.bin", "train_y.bin", "test_y.bin"])
    stored = np.concatenate(files[:2]).reshape(-1, 3, 96, 96)  # Channel, column, row.
    return picture_table(stored.transpose(0, 3, 2, 1), np.concatenate(files[2:]))


def from_cifar10(
    url: str, checksum: str | None = None, splits: Sequence[str] = ("test",)
) -> pd.DataFrame:
    """CIFAR-10's binary archive. A record is a label, then pixels by channel, row and column."""
    if not splits or set(splits) - set(_CIFAR_FILES):
        raise DataError(f"`splits` must list train, test or both, not {splits}")
    names = [name for split in splits for name in _CIFAR_FILES[split]]
    records = np.concatenate(_files(url, checksum, names)).reshape(-1, 1 + 3 * 32 * 32)
    pixels = records[:, 1:].reshape(-1, 3, 32, 32).transpose(0, 2, 3, 1)
    return picture_table(pixels, records[:, 0])


def read_picture_zip(path: Path) -> pd.DataFrame:
    """A zip's pictures, in the order in which the `ksil` command reads the unpacked folder."""
    with zipfile.ZipFile(path) as archive:
        names = sorted(
            (name, member)
            for member in archive.namelist()
            if (name := PurePosixPath(member)).suffix.lower() in IMAGE_SUFFIXES
            and not any(part.startswith(".") for part in name.parts)
        )
        if not names or not all(name.parent.name for name, _ in names):
            raise DataError("it must hold a folder of pictures for each class")
        images = [archive.read(member) for _, member in names]
    return pd.DataFrame({"image": images, "label": [str(name.parent) for name, _ in names]})
