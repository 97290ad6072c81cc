"""Runs ordinary iterations one after another, without going back to Python between passes.

On small data Python would take as long as the passes. Whatever is not ordinary is left undone,
for `ksil.core.fitting`: the last iteration, a re-seeding, or a τ too high for the fast weights.
"""

import math

import numpy as np

from ksil.kernels.jit import helper, shared, stage
from ksil.kernels.schedule import MAX_TEMPERATURE, adapted, cap_of
from ksil.kernels.tiles import squared_distance
from ksil.kernels.vectors import read, write
from ksil.kernels.workspace import Workspace

ASSIGN, SUM, STOP = 0, 1, -1
# The slots of `Workspace.course`: those of a `Course`, and then the state.
STEPS, TOL, GAIN, MIN_SIZE, RATE, IS_SQRT, TAU, SCORE = range(8)
DONE, LAST_TAU, LAST_SCORE, IS_SPOILT, INERTIA, UNIT, IS_ON, START = range(8, 16)

shared(cap_of)
shared(adapted)


@stage
def next_job(space: Workspace, finished: int) -> int:
    """After a pass, prepare the next one and return its kind, or `STOP`."""
    course, centers, spare = space.course, space.centers, space.spare_centers
    for i in range(len(centers), 4 * len(centers) if finished == ASSIGN else 0):
        write(space.totals, i, read(space.totals, i) * read(course, UNIT))
    macro, _, inertia, smallest, largest = _summarise_totals(space.totals)
    if finished == SUM:
        for i in range(centers.size):
            write(spare, i, read(centers, i))
        _divide_sums(space.sums, spare)
        if not _mean_distance(centers, spare) > read(course, TOL):
            return STOP
        for i in range(centers.size):
            moved = read(spare, i)
            write(spare, i, read(centers, i))
            write(centers, i, moved)
        write(course, LAST_TAU, read(course, TAU))
        write(course, LAST_SCORE, read(course, SCORE))
        write(course, TAU, read(space.temperature, 0))
        write(course, SCORE, macro)
        write(course, DONE, read(course, DONE) + 1)
        return ASSIGN

    if not (smallest >= read(course, MIN_SIZE) and inertia < math.inf):
        write(course, IS_SPOILT, read(course, DONE) > 0)  # The step is to be taken back.
        return STOP
    has_stalled = read(course, INERTIA) - inertia < read(course, GAIN) * inertia
    if read(course, DONE) >= read(course, STEPS) or has_stalled:
        return STOP
    write(course, INERTIA, inertia)
    temperature = read(course, TAU)
    if temperature > 0:
        rate, is_sqrt = read(course, RATE), read(course, IS_SQRT) > 0
        temperature = adapted(temperature, macro, read(course, SCORE), largest, rate, is_sqrt)
    write(space.temperature, 0, temperature)
    return SUM if temperature <= MAX_TEMPERATURE else STOP


@helper
def next_start(space: Workspace, margins: np.ndarray) -> int:
    """After a course, keep its margins and set out from the next of `starts`, or `STOP`."""
    start, (count, n), size = int(read(space.course, START)), space.pooled.shape, space.centers.size
    for row in range(n if count else 0):
        write(space.pooled, start * n + row, read(margins, row))
    if start + 1 >= count:
        return STOP
    for i in range(size):
        write(space.centers, i, read(space.starts, (start + 1) * size + i))
    write(space.course, START, start + 1)
    write(space.course, DONE, 0)
    return ASSIGN


@stage
def _summarise_totals(totals: np.ndarray) -> tuple[float, float, float, float, float]:
    """The fields of `ClusterTotals` that follow its array, summed in the same order."""
    k = totals.shape[1]
    filled = means = all_mass = all_margins = inertia = largest = 0.0
    smallest = math.inf
    for cluster in range(k):
        rows, mass = read(totals, cluster), read(totals, k + cluster)
        margin = read(totals, 2 * k + cluster)
        size = rows if rows > mass else mass
        smallest, largest = (
            size if size < smallest else smallest,
            size if size > largest else largest,
        )
        inertia += read(totals, 3 * k + cluster)
        if mass > 0:
            filled, means = filled + 1, means + margin / mass
            all_mass, all_margins = all_mass + mass, all_margins + margin
    return means / filled, all_margins / all_mass, inertia, smallest, largest


@stage
def _divide_sums(sums: np.ndarray, centers: np.ndarray) -> None:
    k, d = centers.shape
    for cluster in range(k):
        mass = read(sums, cluster * (d + 1) + d)
        if mass > 0:
            for feature in range(d):
                write(
                    centers, cluster * d + feature, read(sums, cluster * (d + 1) + feature) / mass
                )


@stage
def _mean_distance(before: np.ndarray, after: np.ndarray) -> float:
    k, d = before.shape
    total = 0.0
    for cluster in range(k):
        total += math.sqrt(squared_distance(before, cluster, after, cluster, d))
    return total / k
