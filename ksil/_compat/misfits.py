"""Misfits and drift, found from a recipe's data: `ksil.recipe.misfits`."""

from typing import Any

import numpy as np

from ksil.explain import misfits
from ksil.explain.drift import describe_drift
from ksil.explain.training_summary import TrainingSummary
from ksil.preprocessing.scaling import State
from ksil.recipe.inputs import Data
from ksil.recipe.source import Source


def measures(source: Source, X: np.ndarray, *placed: Any) -> tuple[np.ndarray, ...]:
    return placed if source.preparation.is_embedding else (X, *placed)


def drift(norms: TrainingSummary, data: Data, labels: np.ndarray, remoteness: Any) -> str:
    return describe_drift(norms.histograms, *data.measured, labels, remoteness)


class Misfits:
    def __init__(
        self, norms: TrainingSummary, bulk: State | None, data: Data, remoteness: Any
    ) -> None:
        self._found = misfits.Misfits(norms.histograms, bulk, *data.measured, remoteness)
        self._data, self.is_misfit = data, self._found.is_misfit

    def reason(self, row: int) -> str:
        return self._found.reason(row, self._data.cell)

    def worst_first(self, remoteness: Any) -> np.ndarray:
        return self._found.worst_first()
