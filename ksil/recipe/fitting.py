"""Fits a model: clusters a matrix, and notes what its rows are like."""

from typing import NamedTuple

import numpy as np

from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.k_choice import DeliveredChoice
from ksil.auto.progress import Progress
from ksil.auto.solution import solve
from ksil.explain.training_summary import summarise
from ksil.recipe.matrix_model import Placement
from ksil.recipe.model import Model
from ksil.recipe.source import Source
from ksil.support.terminal import counting, working


class Fitted(NamedTuple):
    """A new model, and how it came about."""

    model: Model
    prepared: np.ndarray  # The rows before any further representation.
    choice: DeliveredChoice | None
    representation: str
    remarks: list[str]


class Found(NamedTuple):
    """A new model, with the places of the rows that it was fitted on."""

    fitted: Fitted
    placed: Placement
    candidate: Candidate | None  # Without it, stability cannot be tested.
    alternatives: tuple[Candidate, ...] = ()


def find(
    source: Source,
    X: np.ndarray,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
) -> Found:
    preparation = source.preparation
    solution = solve(X, preparation, k, representation, seed, parts, Progress(working, counting))
    summary, remoteness = summarise(solution, X, preparation, seed)
    model, candidate = Model(source, *solution.partition, summary), solution.candidate

    remarks = [f"Method: {candidate.reason}."] if candidate.reason else []
    if (filled := len(np.unique(solution.labels))) < len(candidate.centers):
        remarks.append(f"Only {filled} cluster(s) were found: too few rows differ.")
    fitted = Fitted(model, solution.prepared, solution.choice, candidate.name, remarks)
    placed = Placement(solution.labels, solution.margins, remoteness)
    return Found(fitted, placed, candidate, solution.alternatives)
