"""Each row's nearest two centres, exactly, from a shortlist that lasts across passes.

A row keeps its nearest few anchors, each with a lower bound on its distance, and a floor under the
distance to every other anchor. A centre is at most its drift nearer than its anchor. So only the
few centres whose bound, less that drift, is within the row's second distance are measured. A
centre that drifts far gets a new anchor, and only new anchors are scanned against all the rows.

A key is a squared bound in float32 whose low bits hold the centre's number, so that sorting a
whole tile's lists takes only minima and maxima.
"""

import math
from typing import NamedTuple

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.quantised import LANES, Anchors, Codes, bounds_to_six, with_tag
from ksil.kernels.tiles import smaller, squared_distance
from ksil.kernels.vectors import (
    Vector,
    epsilon_of,
    full,
    line_of,
    load,
    prefetch,
    read,
    select,
    store,
    true_lanes,
    write,
)
from ksil.kernels.workspace import BLOCK

EMPTY, _EMPTY_BITS = 2.0**120, (127 + 120) << 23


class Shortlists(NamedTuple):
    keys: np.ndarray  # (tiles, length, LANES), the lowest first.
    tags: np.ndarray  # The same memory, as integers.
    floors: np.ndarray  # (padded n,), squared.
    mask: int  # The bits of a key that hold a centre's number.
    labels: np.ndarray
    squares: np.ndarray  # (2, n): a² and b².
    slack: np.ndarray  # (n,): how far the floor lies beyond b.
    n_measured: np.ndarray  # For each chunk.


class Changes(NamedTuple):
    """What has become of the centres since the last pass."""

    centers: np.ndarray
    rounded: np.ndarray  # The centres in the rows' precision, which is quicker to measure in.
    least_distance: float  # Below it, their rounding could show.
    numbers: np.ndarray  # For each former centre its number now, or −1 if its anchor has gone.
    anchored: np.ndarray  # Those with new anchors, padded to whole blocks.
    by_drift: np.ndarray  # All of them, the farthest from its anchor first.
    counts: np.ndarray  # (3,): the centres, those with new anchors, and whether any entry goes.


@helper
def _drop_stale(lists: Shortlists, numbers: np.ndarray, row: int) -> None:
    length = lists.keys.shape[1]
    for start in range(row * length, row * length + LANES):
        to, end = start, start + length * LANES
        for at in range(start, end, LANES):
            tag = read(lists.tags, at)
            number = read(numbers, tag & lists.mask)
            write(lists.tags, at, _EMPTY_BITS | lists.mask)
            write(
                lists.tags,
                to,
                tag & ~lists.mask | number if number >= 0 else _EMPTY_BITS | lists.mask,
            )
            to += LANES * (number >= 0)


@helper
def _key(lists: Shortlists, changes: Changes, place: int, bound: Vector) -> Vector:
    if place >= read(changes.counts, 1):
        return with_tag(full(bound, EMPTY), lists.mask, lists.mask)
    zero = full(bound, 0.0)
    lowered = bound * (1 - (lists.mask + 1) * 2.0**-21)  # By more than a tag can add.
    return with_tag(select(zero < bound, lowered, zero), lists.mask, read(changes.anchored, place))


@helper
def _ordered(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    return smaller(first, second), select(second < first, first, second)


@helper
def _insert_new(
    codes: Codes, anchors: Anchors, lists: Shortlists, changes: Changes, row: int
) -> None:
    length, floor = lists.keys.shape[1], load(lists.floors, row)
    for first in range(0, read(changes.counts, 1), BLOCK):
        b0, b1, b2, b3, b4, b5 = bounds_to_six(codes, anchors, row, changes.anchored, first)
        k0, k1 = _key(lists, changes, first, b0), _key(lists, changes, first + 1, b1)
        k2, k3 = _key(lists, changes, first + 2, b2), _key(lists, changes, first + 3, b3)
        k4, k5 = _key(lists, changes, first + 4, b4), _key(lists, changes, first + 5, b5)
        if true_lanes(smaller(smaller(smaller(k0, k1), smaller(k2, k3)), smaller(k4, k5)) < floor):
            for at in range(row * length, (row + LANES) * length, LANES):
                kept, k0 = _ordered(load(lists.keys, at), k0)
                kept, k1 = _ordered(kept, k1)
                kept, k2 = _ordered(kept, k2)
                kept, k3 = _ordered(kept, k3)
                kept, k4 = _ordered(kept, k4)
                kept, k5 = _ordered(kept, k5)
                store(lists.keys, at, kept)
            floor = smaller(
                smaller(smaller(k0, k1), smaller(k2, k3)), smaller(smaller(k4, k5), floor)
            )
    store(lists.floors, row, floor)


@helper
def _leeway(codes: Codes) -> float:
    """A factor that covers all rounding in a measured distance, or in its square."""
    return 1 + 1e-5 + len(codes.origin) * epsilon_of(codes.X)


@helper
def _measure_row(
    codes: Codes,
    anchors: Anchors,
    lists: Shortlists,
    changes: Changes,
    centers: np.ndarray,
    row: int,
) -> int:
    """Goes down the list, and then the centres that may have drifted under the floor."""
    d, length, k = len(codes.origin), lists.keys.shape[1], read(changes.counts, 0)
    at, floor = (row - row % LANES) * length + row % LANES, math.sqrt(read(lists.floors, row))
    most_drift = read(anchors.drift, read(changes.by_drift, 0))
    best = second = reach = math.inf
    label = runner_up = -1
    place = count = 0
    while place < length + k:
        if place < length:
            key = read(lists.keys, at + place * LANES)
            center, bound = read(lists.tags, at + place * LANES) & lists.mask, math.sqrt(key)
            if key >= EMPTY or bound - most_drift > reach:
                place = length
                continue
        else:
            center, bound = read(changes.by_drift, place - length), floor
            if bound - read(anchors.drift, center) > reach:
                break
        place += 1
        if bound - read(anchors.drift, center) <= reach and center != label and center != runner_up:
            squared = squared_distance(codes.X, row, centers, center, d) * 1.0
            count += 1
            if squared < best or (squared == best and center < label):
                best, second, label, runner_up = squared, best, center, label
            elif squared < second:
                second, runner_up = squared, center
            reach = math.sqrt(second) * codes.scale * _leeway(codes)
    write(lists.labels, row, label if label > 0 else 0)
    write(lists.squares, row, best)
    write(lists.squares, len(lists.labels) + row, second)
    write(lists.slack, row, floor - reach)
    return count


@stage
def assign_chunk(
    codes: Codes, anchors: Anchors, lists: Shortlists, changes: Changes, chunk: int
) -> None:
    d, length = len(codes.origin), lists.keys.shape[1]
    end, count = read(codes.edges, chunk + 1), 0
    empty = with_tag(full(lists.keys, EMPTY), lists.mask, lists.mask)
    for tile in range(read(codes.edges, chunk), end, LANES):
        if read(changes.counts, 1) == read(changes.counts, 0):
            store(lists.floors, tile, empty)
            for slot in range(length):
                store(lists.keys, tile * length + slot * LANES, empty)
        elif read(changes.counts, 2):
            _drop_stale(lists, changes.numbers, tile)
        _insert_new(codes, anchors, lists, changes, tile)
        for row in range(tile, tile + LANES if tile + LANES < end else end):
            for feature in range(0, d, line_of(codes.X)):
                prefetch(codes.X, (row + 2) * d + feature)
            count += _measure_row(codes, anchors, lists, changes, changes.rounded, row)
            best, second = read(lists.squares, row), read(lists.squares, len(lists.labels) + row)
            if not changes.least_distance**2 < best < second / _leeway(codes) < math.inf:
                _measure_row(codes, anchors, lists, changes, changes.centers, row)
    write(lists.n_measured, chunk, count)
