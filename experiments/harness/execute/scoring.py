"""A metric's config, and the scores that it gives."""

import inspect
import random
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from experiments.harness.config.method import locate
from experiments.harness.config.schema import MetricConfig, check, keys_of
from experiments.harness.config.trial import Answer, Sample
from experiments.harness.csv_files import COSTS, KEYS, ORIGIN
from experiments.harness.errors import UsageError, require_choice

INPUTS = ("truth", "labels", "X", "centers", "labelings")
_RESERVED = (*KEYS, *COSTS, *ORIGIN, "identity", "n_iter", "k", "clusters_found")
_NAMES_OF_X = ("x", "data", "features", "points")
NOISE = -1
DECIMALS = 9  # Rounding hides last bits that depend on which trials shared a batch.


@dataclass(frozen=True)
class Metric:
    name: str
    function: str
    takes: tuple[str, ...]
    params: dict[str, Any]
    is_lower_better: bool
    folder: str | None

    @classmethod
    def of(cls, name: str, entry: MetricConfig) -> "Metric":
        check(entry, keys_of(MetricConfig), f"metric {name}")
        if name in _RESERVED:
            raise UsageError(f"A metric cannot be named {name}, which is a column of runs.csv.")
        for each in entry.get("takes", []):
            require_choice(f"input of metric {name}", each, INPUTS)
        return cls(
            name,
            entry["function"],
            tuple(entry.get("takes", ())),
            entry.get("params") or {},
            entry.get("lower_is_better", False),
            entry.get("folder"),
        )

    def score(
        self, sample: Sample, answers: Sequence[Answer], truths: Sequence[list[np.ndarray]]
    ) -> list[float]:
        """Score each answer against the best of its `truths`."""
        function = locate(self.function, self.folder)
        takes = self.takes or _usual_inputs(function)
        if "labelings" in takes:  # It scores a batch at once, and can share work between them.
            inputs = {"X": sample.X, "labelings": [answer.labels for answer in answers]}
            seed_globals(0)
            values = function(*map(inputs.__getitem__, takes), **self.params)
        else:
            if "truth" not in takes:  # Then every labeling would give the same score.
                truths = [ys[:1] for ys in truths]
            best = (np.fmin if self.is_lower_better else np.fmax).reduce  # These pass over NaN.
            values = [
                best(
                    [
                        float(self._score_one(function, takes, sample._replace(y=y), answer))
                        for y in ys
                    ]
                )
                for answer, ys in zip(answers, truths, strict=True)
            ]
        return [round(float(value), DECIMALS) for value in values]

    def _score_one(
        self, function: Any, takes: tuple[str, ...], sample: Sample, answer: Answer
    ) -> Any:
        rows = np.flatnonzero(sample.y != NOISE) if "truth" in takes else slice(None)
        inputs = {
            "truth": lambda: sample.y[rows],
            "labels": lambda: answer.labels[rows].copy(),
            "X": lambda: sample.X[rows],
            "centers": answer.centers.copy,
        }
        seed_globals(0)  # A metric may draw a sample.
        return function(*(inputs[name]() for name in takes), **self.params)


@cache
def _usual_inputs(function: Any) -> tuple[str, ...]:
    """What a function takes: its parameters' names if they are ours, or a scikit-learn form."""
    parameters = inspect.signature(function).parameters.values()
    names = tuple(
        each.name
        for each in parameters
        if each.default is each.empty and each.kind is not each.VAR_KEYWORD
    )
    if names and set(names) <= set(INPUTS):
        return names
    return ("X", "labels") if names and names[0].lower() in _NAMES_OF_X else ("truth", "labels")


def seed_globals(seed: int) -> None:
    """Seed the generators that code uses when it has none of its own, in the loaded libraries.

    A fit that loads another library is done again.
    """
    _seed_python_and_numpy(seed)
    if manual_seed := getattr(sys.modules.get("torch"), "manual_seed", None):
        manual_seed(seed)
    if "numba.cpython.randomimpl" in sys.modules:  # Compiled code has copies of both generators.
        _compiled()(seed)


def _seed_python_and_numpy(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


@cache
def _compiled() -> Callable[[int], None]:
    import numba

    return numba.njit("void(int64)")(_seed_python_and_numpy)
