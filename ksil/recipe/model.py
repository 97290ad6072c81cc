"""A fitted model with its preprocessing, and its file: JSON and plain arrays in a zip."""

import json
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ksil import __version__
from ksil.auto.gaussians import Gaussians
from ksil.auto.sampling import blocks_of
from ksil.core.points import LocalPoints
from ksil.errors import DataError, DriftWarning, one_line
from ksil.explain.training_summary import Histograms, Norms, Territory
from ksil.preprocessing.steps import PREPARATIONS, State, apply_steps, step_kind
from ksil.recipe.inputs import Source, read
from ksil.recipe.options import Options
from ksil.support.cache import atomic_path
from ksil.tables.limits import Allowance
from ksil.tables.table import listed

FORMAT, FORMAT_VERSION = "ksil-model", 2
_PARSED_JSON_BYTES, _MOST_STEPS = 30, 50


class Placement(NamedTuple):
    labels: np.ndarray
    margins: np.ndarray
    remoteness: np.ndarray | None = None  # Above 1, a row is far from its cluster.


class Model(NamedTuple):
    """After the steps, a row goes to the nearest centre, or to the likeliest of the `shapes`."""

    source: Source
    steps: list[tuple[str, State]]
    centers: np.ndarray
    shapes: Gaussians | None = None
    norms: Norms | None = None  # A model of format 1 has none.
    names: tuple[str, ...] = ()  # Nor these.

    def assign(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cluster and the margin of each raw row."""
        return self.place(X)[:2]

    def place(self, X: np.ndarray) -> Placement:
        count, parts = self.norms.n_preparing if self.norms else 0, []
        for rows in blocks_of(X):
            prepared = apply_steps(self.steps[:count], X[rows])
            labels, margins = self._nearest(apply_steps(self.steps[count:], prepared))
            remoteness = [self.norms.territory.remoteness(prepared, labels)] if self.norms else []
            parts.append([labels, margins, *remoteness])
        return Placement(*map(np.concatenate, zip(*parts, strict=True)))

    def _nearest(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.shapes:
            return self.shapes.assign(X)
        points = LocalPoints(X)
        points.assign(self.centers)
        return points.labels, points.margins()

    def predict(self, data: Any, **options: Any) -> np.ndarray:
        """Each row's cluster, or −1 for none. Columns are found by name, in any order.

        It warns if the rows have drifted from those that were fitted.
        """
        assigned = self.apply(data, **options)
        if assigned.drift:
            warnings.warn(assigned.drift, DriftWarning, stacklevel=2)
        return assigned.labels

    def apply(self, data: Any, **options: Any) -> Any:
        """As `predict`, but gives an `Assignment`, with a `table`, `misfits` and `drift`."""
        from ksil.recipe.assignment import Assignment  # Late: it holds a model.

        checked = Options.of(options)
        return Assignment(read(data, checked, self.source), self).rename(checked.names)

    def __repr__(self) -> str:
        return f"<K-Sil model: {len(self.centers)} clusters of {listed(self.source.columns, 8)}>"


def save(model: Model, path: Path) -> None:
    description = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"ksil {__version__}",
        "source": model.source._asdict(),
        "steps": [name for name, _ in model.steps],
        "names": list(model.names),
        "has_shapes": model.shapes is not None,
        "n_preparing": model.norms.n_preparing if model.norms else None,
    }
    groups = {f"step{i}": state for i, (_, state) in enumerate(model.steps)}
    for group in filter(None, [model.shapes, *(model.norms[1:] if model.norms else ())]):
        groups[type(group).__name__.lower()] = group._asdict()
    arrays = {f"{name}_{key}": a for name, state in groups.items() for key, a in state.items()}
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
            size = sum(member.file_size for member in archive.infolist())
            size += _PARSED_JSON_BYTES * archive.getinfo("model.json").file_size
            Allowance(path.stat().st_size).check(size, "It is highly compressed", "")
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
        if (
            values.dtype.kind != "f"
            or not np.isfinite(values).all()
            or (values.ndim > 1 and not values.size)
        ):
            raise ValueError(f"{name} does not hold finite numbers")
        return values

    def group(kind: Any) -> Any:
        return kind(*(array(f"{kind.__name__.lower()}_{key}") for key in kind._fields))

    if len(description["steps"]) > _MOST_STEPS:
        raise ValueError("it has too many steps")
    steps = [
        (name, {key: array(f"step{i}_{key}") for key in step_kind(name).arrays})
        for i, name in enumerate(description["steps"])
    ]
    model = Model(Source(**description["source"]), steps, array("centers"))
    model = model._replace(names=tuple(map(str, description.get("names", ()))))
    if description.get("has_shapes"):
        model = model._replace(shapes=group(Gaussians))
    if (count := description.get("n_preparing")) is not None:
        model = model._replace(norms=Norms(int(count), group(Territory), group(Histograms)))
    _check(model)
    return model


def _check(model: Model) -> None:
    source, k = model.source, len(model.centers)
    width = len(next(iter(model.steps[0][1].values())))
    is_table = source.kind == "table"
    if source.kind not in PREPARATIONS or source.width != (width if is_table else 1):
        raise ValueError("its columns do not match its arrays")
    if len(model.names) not in (0, k):
        raise ValueError("its names do not match its centres")
    if model.shapes and not np.array_equal(model.shapes.means, model.centers):
        raise ValueError("its centres do not match its shapes")
    # These fail unless all the arrays' shapes fit together.
    model.assign(np.zeros((1, width)))
    if model.norms:
        model.norms.histograms.drift(np.zeros((1, width * is_table + 2)))
        if not len(model.norms.territory.means) == len(model.norms.territory.limits) == k:
            raise ValueError("its limits do not match its centres")
