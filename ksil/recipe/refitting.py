"""Fits a table `like` an earlier result or model."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ksil.auto import following
from ksil.auto.consensus import Parts
from ksil.auto.sizes import least_rows
from ksil.errors import DataError
from ksil.recipe import fitting, model_file
from ksil.recipe.inputs import Data
from ksil.recipe.matrix_model import MatrixModel, Steering
from ksil.recipe.modalities import MODALITIES
from ksil.recipe.options import Options


def inheriting(options: Options) -> Options:
    """With `like` as a model, and its options wherever the user gives none."""
    if options.like is None:
        return options
    given = model_file.load(options.like) if isinstance(options.like, Path) else options.like
    model = given._model(needs_names=True)
    described, weights, min_size, _ = model.steering
    earlier: dict[str, Any] = MODALITIES[model.source.kind].options_of(model.source) | {
        "describe": [name for name, _ in described if name not in options.use],
        "column_weights": weights,
        "min_size": min_size,
    }
    if "use" in earlier:
        earlier["use"] = [c for c in earlier["use"] if c not in (*options.drop, *options.describe)]
    inherited = {name: value for name, value in earlier.items() if not getattr(options, name)}
    return replace(options, like=model, **inherited)


def refit(
    data: Data, options: Options, steering: Steering
) -> tuple[fitting.Found, list[following.Change]]:
    """Unless k is given, it is the earlier one, with the new clusters and without those gone."""
    source, X, earlier = data.source, data.X, _earlier(options.like, data, options)
    steering = steering._replace(is_edited=earlier.was_steered)
    expected = following.expected_labels(earlier, X, source.weighted(dict(steering.weights)))
    k = len(np.unique(expected[expected >= 0])) if options.k == "auto" else options.k
    fresh = fitting.solved(source, X, k, options.representation, options.seed, Parts(), steering)
    least = 0 if earlier.was_steered else least_rows(steering.min_size, len(X), k)
    solution = following.closest(fresh, earlier, expected, source.preparation.is_embedding, least)
    solution = following.renumbered(solution, earlier, expected)
    found = fitting.found_in(solution, source, X, options.seed, steering)
    return found, following.changes(earlier, solution.labels)


def _earlier(model: MatrixModel, data: Data, options: Options) -> following.Earlier:
    if model.source.kind != data.source.kind:
        kinds = model.source.kind, data.source.kind
        raise DataError(
            "The model for --like is of the kind '{}', and this is '{}'.".format(*kinds)
        )
    table = replace(data.table, notes=[], passed_over=list(data.table.passed_over), numbers={})
    X = data.modality.encode(table, model.source, options, {}).X
    labels, _, remoteness = model.place(X)

    def for_all(values: np.ndarray, gap: int) -> np.ndarray:
        spread = np.full(len(data.X), gap, values.dtype)
        spread[table.is_data[data.table.is_data]] = values
        return spread

    cells = np.concatenate([model._edited.partition.assign(rows)[0] for rows in model._prepared(X)])
    is_far = np.zeros(len(X), bool) if remoteness is None else remoteness > 1
    # Formats 1 and 2 do not say how large the clusters were.
    shares = np.array(model.shares or [1 / len(model.in_use) ** 2] * len(model.in_use))
    rows = for_all(labels, -1), for_all(cells, -1), for_all(is_far, False)
    return following.Earlier(*rows, shares, model.steering.is_edited)
