"""A model's file: JSON and plain arrays in a zip."""

import json
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ksil import _version
from ksil.auto.edits import Edit, Renumbering, Split
from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.columns.registry import restore
from ksil.errors import DataError, one_line
from ksil.explain.rules import RuleSet
from ksil.explain.training_summary import ClusterBounds, Histograms, TrainingSummary
from ksil.preprocessing.steps import step_kind
from ksil.recipe.matrix_model import MatrixModel, Steering
from ksil.recipe.modalities import MODALITIES
from ksil.recipe.model import Model
from ksil.recipe.source import Source
from ksil.support.cache import atomic_path
from ksil.tables.limits import Allowance

FORMAT, FORMAT_VERSION = "ksil-model", 3
_PARSED_JSON_BYTES, _MOST_STEPS, _MOST_NUMBERS = 30, 50, 100_000

# The file's own keys, in the order of the fields that they hold. Renaming a class changes none.
_SOURCE = ("kind", "columns", "encoder", "codings")
_STEERING = ("described", "weights", "min_size", "is_edited")
_SHAPES = ("gaussians_means", "gaussians_precisions", "gaussians_penalties")
_BOUNDS = ("territory_means", "territory_limits")
_HISTOGRAMS = ("histograms_edges", "histograms_counts")


def save(model: MatrixModel, path: Path) -> None:
    arrays: dict[str, np.ndarray] = {}
    description = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"ksil {_version.NUMBER}",
        "source": dict(zip(_SOURCE, model.source, strict=True)),
        **_stored_partition(Partition(model.steps, model.centers, model.shapes), "", arrays),
        "names": list(model.names),
        "n_preparing": model.norms.n_preparing if model.norms else None,
        "edits": [_stored_edit(edit, f"edit{i}_", arrays) for i, edit in enumerate(model.edits)],
        "steering": dict(zip(_STEERING, model.steering, strict=True)),
        "rules": model.rule_set and model.rule_set.save(),
        "shares": list(model.shares),
    }
    if model.norms:
        arrays.update(zip(_BOUNDS, model.norms.territory, strict=True))
        arrays.update(zip(_HISTOGRAMS, model.norms.histograms, strict=True))
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr("model.json", json.dumps(description, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _stored_partition(
    partition: Partition, prefix: str, arrays: dict[str, np.ndarray]
) -> dict[str, Any]:
    """Adds its arrays to the others, and gives the rest."""
    own = {"centers": partition.centers}
    for i, (_, state) in enumerate(partition.steps):
        own |= {f"step{i}_{key}": array for key, array in state.items()}
    if partition.shapes:
        own.update(zip(_SHAPES, partition.shapes, strict=True))
    arrays |= {prefix + name: array for name, array in own.items()}
    return {"steps": [name for name, _ in partition.steps], "has_shapes": bool(partition.shapes)}


def _stored_edit(edit: Edit, prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    if isinstance(edit, Renumbering):
        return {"numbers": edit.numbers.tolist()}
    return {"split": edit.cluster, **_stored_partition(edit.partition, prefix, arrays)}


def load(path: str | Path) -> Model:
    """Open a saved model. That runs no code from the file.

    Parameters
    ----------
    path : str or Path
        A file that `Clustering.save` or `ksil cluster --save` wrote, in this release or any before.

    Returns
    -------
    Model

    Raises
    ------
    DataError
        If the file is missing or damaged, or was written by a later release.

    Examples
    --------
    >>> import ksil
    >>> ksil.cluster({"grams": [150, 170, 140, 160, 8, 9, 7]}, k=2).save("fruit.ksil")
    >>> ksil.load("fruit.ksil").predict({"grams": [155, 8]}).tolist()
    [0, 1]
    """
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

    source = Source(*map(description["source"].get, _SOURCE))
    edits = enumerate(description.get("edits", ()))
    model = Model(
        source,
        *_read_partition(description, "", array),
        names=tuple(map(str, description.get("names", ()))),
        edits=tuple(_read_edit(edit, f"edit{i}_", array) for i, edit in edits),
        rule_set=RuleSet.restore(description["rules"]) if description.get("rules") else None,
        shares=tuple(map(float, description.get("shares", ()))),
    )
    if steering := description.get("steering"):
        described, weights, min_size, is_edited = (steering[key] for key in _STEERING)
        pairs = tuple(map(tuple, described)), tuple(map(tuple, weights))
        model = model._replace(steering=Steering(*pairs, float(min_size), bool(is_edited)))
    if (count := description.get("n_preparing")) is not None:
        bounds = ClusterBounds(*map(array, _BOUNDS))
        histograms = Histograms(*map(array, _HISTOGRAMS))
        model = model._replace(norms=TrainingSummary(int(count), bounds, histograms))
    _check(model)
    return model


def _read_partition(
    description: dict[str, Any], prefix: str, array: Callable[[str], np.ndarray]
) -> Partition:
    if len(description["steps"]) > _MOST_STEPS:
        raise ValueError("it has too many steps")
    steps = [
        (name, {key: array(f"{prefix}step{i}_{key}") for key in step_kind(name).arrays})
        for i, name in enumerate(description["steps"])
    ]
    shapes = [array(prefix + name) for name in _SHAPES if description.get("has_shapes")]
    return Partition(steps, array(f"{prefix}centers"), Gaussians(*shapes) if shapes else None)


def _read_edit(
    description: dict[str, Any], prefix: str, array: Callable[[str], np.ndarray]
) -> Edit:
    if "split" in description:
        return Split(int(description["split"]), _read_partition(description, prefix, array))
    numbers = np.array(description["numbers"], int)
    if not 0 <= numbers.min() <= numbers.max() < _MOST_NUMBERS:
        raise ValueError("its clusters' numbers are out of range")
    return Renumbering(numbers)


def _check(model: Model) -> None:
    source, k = model.source, len(model.in_use)
    if source.kind not in MODALITIES or not isinstance(source.encoder, dict):
        raise ValueError("it does not say what it reads")
    row = np.zeros((1, len(next(array for _, state in model.steps for array in state.values()))))
    layout, measured = source.measured(row)
    if layout.width != measured.shape[1] or not (layout.width or source.columns):
        raise ValueError("its columns do not match its arrays")
    if len(model.names) not in (0, k):
        raise ValueError("its names do not match its centres")
    if model.shapes and not np.array_equal(model.shapes.means, model.centers):
        raise ValueError("its centres do not match its shapes")
    # These fail unless all the arrays' shapes fit together.
    model.assign(row)
    for _, coding in model.steering.described:
        restore(coding)
    if model.rule_set:
        _ = model.rules, model.to_sql("table")
    if model.norms:
        model.norms.histograms.drift(measured, np.zeros((1, 2)))
        if not len(model.norms.territory.means) == len(model.norms.territory.limits) == k:
            raise ValueError("its limits do not match its centres")
