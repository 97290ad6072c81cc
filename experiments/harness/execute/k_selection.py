"""Finds k for a method that needs one, by trying several and scoring each without the classes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.harness.config.trial import Trial
from ksil.metrics import exact_silhouettes

_FEW, _RATIO = 10, 1.3
_BIC_PATIENCE = 3  # Candidates in a row that are no better, after which the search ends.
_SCORED_ROWS = 5000


def candidates(n_rows: int) -> list[int]:
    """Each k from 2 to 10, and then steps of about 30% up to √n."""
    top = max(math.isqrt(n_rows), _FEW)
    steps = math.ceil(math.log(top / _FEW, _RATIO))
    ks = [*range(2, _FEW), *np.geomspace(_FEW, top, steps + 1).round().astype(int).tolist()]
    return [k for k in dict.fromkeys(ks) if k < n_rows]


def bic(model: Any, X: Any) -> float:
    if not hasattr(model, "bic"):
        raise TypeError("`selector: bic` needs an estimator with a method bic(X)")
    return float(model.bic(X))


class KSelection:
    """Stands in for a trial's estimator. Silhouettes are measured on `matrix`."""

    def __init__(self, trial: Trial, matrix: np.ndarray) -> None:
        self._trial = trial
        self._matrix = matrix

    def fit_predict(self, X: Any) -> np.ndarray:
        method, seed = self._trial.method, self._trial.seed
        labelings, costs = [], []
        for k in candidates(len(X)):
            model = method.build(self._matrix, k, seed)
            labelings.append(np.asarray(model.fit_predict(X.copy())))
            if self._trial.selector == "bic":
                costs.append(bic(model, X))
                if len(costs) - 1 - np.argmin(costs) >= _BIC_PATIENCE:
                    break
        return labelings[int(np.argmin(costs or -self._silhouettes(labelings)))]

    def _silhouettes(self, labelings: Sequence[np.ndarray]) -> np.ndarray:
        rows = np.sort(np.random.default_rng(0).permutation(len(self._matrix))[:_SCORED_ROWS])
        numbered = [np.unique(labels[rows], return_inverse=True)[1] for labels in labelings]
        return np.nan_to_num(exact_silhouettes(self._matrix[rows], numbered).mean(axis=1), nan=-1)
