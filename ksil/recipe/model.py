"""A fitted model with its preprocessing, and its file: JSON and plain arrays in a zip."""

import json
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ksil import __version__
from ksil.cache import atomic_path
from ksil.errors import DataError, one_line
from ksil.points import LocalPoints
from ksil.preprocessing.steps import PREPARATIONS, State, apply_step, step_kind
from ksil.recipe.inputs import Source, read
from ksil.recipe.options import Options
from ksil.tables.table import listed

FORMAT, FORMAT_VERSION = "ksil-model", 1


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

    def predict(self, data: Any, **options: Any) -> np.ndarray:
        """Each row's cluster, or −1 for none. Columns are found by name, in any order."""
        rows = read(data, Options.of(options), self.source)
        return rows.for_every_row(self.assign(rows.X)[0], -1)

    def __repr__(self) -> str:
        return f"<K-Sil model: {len(self.centers)} clusters of {listed(self.source.columns, 8)}>"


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


def load(path: str | Path) -> Model:
    """Open a saved model. That runs no code from the file."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise DataError(f"The model file {path} does not exist.")
    try:
        with zipfile.ZipFile(path) as archive:
            description = json.loads(archive.read("model.json"))
            if description["format"] != FORMAT:
                raise ValueError(f"its format is {description['format']}")
            if damaged := archive.testzip():
                raise ValueError(f"{damaged} fails its checksum")
            if description["format_version"] <= FORMAT_VERSION:
                return _read(archive, description)
    except Exception as error:  # Damage can surface anywhere in zipfile, json or NumPy.
        raise DataError(
            f"{path} is damaged, or is not a K-Sil model: {one_line(error)}."
        ) from error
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
        (name, {key: array(f"step{i}_{key}") for key in step_kind(name).arrays})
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
