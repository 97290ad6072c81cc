"""Fits a model: clusters a matrix, and notes what its rows are like."""

from typing import NamedTuple

import numpy as np

from ksil.auto.candidates import Candidate
from ksil.auto.consensus import Parts
from ksil.auto.k_choice import DeliveredChoice
from ksil.auto.ordering import row_order
from ksil.auto.partition import Partition
from ksil.auto.progress import Progress
from ksil.auto.solution import Solution, solve
from ksil.explain.training_summary import summarise
from ksil.recipe.matrix_model import Placement, Steering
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
    steering: Steering | None = None,
) -> Found:
    steering = steering or Steering()
    solution = solved(source, X, k, representation, seed, parts, steering)
    return found_in(solution, source, X, seed, steering)


def solved(
    source: Source,
    X: np.ndarray,
    k: int | range | str,
    representation: str,
    seed: int,
    parts: Parts,
    steering: Steering,
) -> Solution:
    preparation, progress = source.weighted(dict(steering.weights)), Progress(working, counting)
    return solve(X, preparation, k, representation, seed, parts, progress, steering.min_size)


def found_in(
    solution: Solution, source: Source, X: np.ndarray, seed: int, steering: Steering
) -> Found:
    summary, remoteness = summarise(solution, X, source.preparation, seed)
    shares = tuple((np.bincount(solution.labels) / len(X)).tolist())
    model, candidate = Model(source, *solution.partition, summary), solution.candidate
    model = model._replace(edits=solution.edits, steering=steering, shares=shares)

    remarks = [f"Method: {candidate.reason}."] if candidate.reason else []
    if (filled := np.count_nonzero(shares)) < len(candidate.centers) and not solution.edits:
        remarks.append(f"Only {filled} cluster(s) were found: too few rows differ.")
    fitted = Fitted(model, solution.prepared, solution.choice, candidate.name, remarks)
    placed = Placement(solution.labels, solution.margins, remoteness)
    return Found(fitted, placed, candidate, solution.alternatives)


def solution_of(found: Found, X: np.ndarray) -> Solution:
    """What `found_in` was given."""
    (model, prepared, choice, *_), (labels, margins, _), candidate, alternatives = found
    assert model.norms and candidate
    partition = Partition(model.steps, model.centers, model.shapes)
    rest = choice, candidate, alternatives, row_order(X), model.edits
    return Solution(partition, model.norms.n_preparing, prepared, labels, margins, *rest)
