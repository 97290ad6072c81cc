"""One fit of one method on one dataset, and what passes between the runner and a study."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from data_prep.prepare import Recipe
from experiments.harness.answers import Answer
from experiments.harness.methods import Method
from ksil.support.cache import digest


@dataclass(frozen=True)
class Trial:
    """`settings` become columns. `perturbation` holds all that a study's `perturb` depends on."""

    recipe: Recipe
    method: Method
    seed: int
    settings: dict[str, Any] = field(default_factory=dict)
    k_offset: int = 0
    perturbation: tuple[Any, ...] = ()
    n_classes: int | None = None  # Set where it is that of another labeling than the first.

    def identity(self, data_hash: str, code_version: str) -> str:
        """Stored in `runs.csv`: changing what goes into it needs a new format version."""
        method = self.method.spec
        varied = [self.seed, self.settings, self.k_offset, self.perturbation]
        varied += [self.n_classes] if self.n_classes else []
        return digest([self.recipe.name, method, *varied, data_hash, code_version])


def recipe_key(recipe: Recipe) -> str:
    # A file's path is left out, so that saved results outlive a move of the config folder.
    source = {key: value for key, value in recipe.source.items() if key != "path"}
    sample = [recipe.max_rows] if recipe.max_rows else []
    return digest([recipe.name, source, recipe.steps, recipe.encoder, *sample])


class Sample(NamedTuple):
    """The rows to cluster. Where `y` is shorter than `X`, only the first rows are scored on it."""

    X: np.ndarray
    y: np.ndarray


class Fit(NamedTuple):
    sample: Sample
    model: Any
    labels: np.ndarray
    centers: np.ndarray
    margins: np.ndarray


class Measurements(NamedTuple):
    """Columns for the trial's row in `runs.csv`, and rows for further CSVs, by file name."""

    columns: dict[str, Any]
    tables: dict[str, pd.DataFrame]


class Fitted(NamedTuple):
    """What comes back from a worker. `params` are the estimator's arguments, as JSON."""

    answer: Answer
    measured: Measurements
    params: str
    peak_mb: float | None
