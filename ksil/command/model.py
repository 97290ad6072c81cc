"""A fitted model with its preprocessing, and its file: JSON and plain arrays in a zip."""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from data_prep.cache import atomic_path
from data_prep.errors import DataError, one_line
from data_prep.steps import PREPARATIONS, State, apply_step
from ksil import __version__
from ksil.points import LocalPoints

FORMAT, FORMAT_VERSION = "ksil-model", 1
_ARRAYS_OF_STEP = {
    "zscore": ("mean", "scale"),
    "pca": ("mean", "components"),
    "umap": ("rows", "embedding"),
    "l2": (),
}


class Source(NamedTuple):
    """What the model reads: a table's columns, a column of texts, or images."""

    kind: str
    columns: list[str]
    encoder: dict[str, Any]


class Model(NamedTuple):
    source: Source
    steps: list[tuple[str, State]]
    centers: np.ndarray

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cluster and the margin of each raw row."""
        for name, state in self.steps:
            X = apply_step(name, state, X)
        points = LocalPoints(np.ascontiguousarray(X))
        points.assign(self.centers)
        return points.labels, points.margins()


def save(model: Model, path: Path) -> None:
    description = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"ksil {__version__}",
        "source": model.source._asdict(),
        "steps": [name for name, _ in model.steps],
    }
    arrays = {
        f"step{i}_{key}": array
        for i, (_, state) in enumerate(model.steps)
        for key, array in state.items()
    }
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr("model.json", json.dumps(description, indent=1))
        for name, array in (arrays | {"centers": model.centers}).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: Path) -> Model:
    if not path.is_file():
        raise DataError(f"The model file {path} does not exist.")
    try:
        with zipfile.ZipFile(path) as archive:
            description = json.loads(archive.read("model.json"))
            _check_version(path, description)
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            return _read(archive, description)
    except DataError:
        raise
    except Exception as error:  # Damage can surface anywhere in zipfile, json or NumPy.
        raise DataError(
            f"{path} is damaged, or is not a K-Sil model: {one_line(error)}."
        ) from error


def _check_version(path: Path, description: dict[str, Any]) -> None:
    if description["format"] != FORMAT:
        raise ValueError(f"its format is {description['format']}")
    if description["format_version"] > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {description['format_version']}, and this K-Sil reads up "
            f"to {FORMAT_VERSION}. Upgrade K-Sil."
        )


def _read(archive: zipfile.ZipFile, description: dict[str, Any]) -> Model:
    def array(name: str) -> np.ndarray:
        with archive.open(f"{name}.npy") as member:
            values = np.lib.format.read_array(member, allow_pickle=False)
        if values.dtype.kind != "f" or not np.isfinite(values).all():
            raise ValueError(f"{name} does not hold finite numbers")
        return values

    steps = [
        (name, {key: array(f"step{i}_{key}") for key in _ARRAYS_OF_STEP[name]})
        for i, name in enumerate(description["steps"])
    ]
    model = Model(Source(**description["source"]), steps, array("centers"))
    width = len(steps[0][1]["mean"])
    if model.source.kind not in PREPARATIONS or len(model.source.columns) != (
        width if model.source.kind == "table" else 1
    ):
        raise ValueError("its columns do not match its arrays")
    model.assign(np.zeros((1, width)))  # Fails unless all the arrays' shapes fit together.
    return model
