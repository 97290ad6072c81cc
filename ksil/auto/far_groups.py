"""Rare groups that lie far from all the other rows.

A sample can miss one, it would spoil its columns' scales, and one by one its rows look like typing
errors. So it is taken out before the others are clustered, and then gets a cluster of its own.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ksil.auto.gaussians import Gaussians
from ksil.auto.partition import Partition
from ksil.auto.stability import Refit
from ksil.auto.ways import Candidate
from ksil.preprocessing.steps import FittedSteps, apply_steps

_RARE = 0.02  # Of the rows. Without so many at each end, a column's values are its bulk.
_FEWEST_ROWS, _MOST_GROUPS = 10, 3  # More groups are rather errors in single cells.
_WIDEST = 2  # In spans of the bulk. At least one span must be empty on either side.
SAMPLED_ROWS = 50  # Of each group, for the tests of stability.


class FarGroup(NamedTuple):
    rows: np.ndarray
    columns: list[int]  # Those in which it is far.


def far_groups(X: np.ndarray, sample: np.ndarray, columns: Sequence[int]) -> list[FarGroup]:
    """The groups that stand apart in one of these columns. `sample` has some of the rows of X."""
    ordered, counts = np.sort(sample[:, columns], axis=0), (~np.isnan(sample[:, columns])).sum(0)
    trimmed, places = (_RARE * counts).astype(int), np.arange(len(columns))
    lows, highs = ordered[trimmed, places] / 2, ordered[counts - 1 - trimmed, places] / 2
    found = [
        (rows, column)
        for column, low, high in zip(columns, lows, highs, strict=True)
        if high > low
        for rows in _runs((X[:, column] / 2 - low) / (high - low) - 0.5)
    ]
    groups: list[FarGroup] = []
    for rows, column in sorted(found, key=lambda pair: -len(pair[0])):
        if same := [group for group in groups if np.isin(rows, group.rows).any()]:
            same[0].columns.append(column)
        else:
            groups.append(FarGroup(rows, [column]))
    return groups if len(groups) <= _MOST_GROUPS else []


def _runs(values: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each tight run of values beyond a gap. The bulk lies from −½ to ½."""
    for side in (values, -values):
        if np.count_nonzero(side > 1.5) >= _FEWEST_ROWS:
            rows = np.flatnonzero(side > 0.5)
            rows = rows[np.argsort(side[rows], kind="stable")]
            starts = np.flatnonzero(np.diff(side[rows], prepend=0.5) > 1)
            for run in np.split(rows, starts)[1:]:
                # One value in all of them is rather a code or a limit.
                if len(run) >= _FEWEST_ROWS and 0 < np.ptp(side[run]) <= _WIDEST:
                    yield run


def sparing(steps: FittedSteps, X: np.ndarray, groups: Sequence[FarGroup]) -> FittedSteps:
    """The steps of a table, such that these groups' values are not gross."""
    (name, bulk), *others = steps
    low, high = bulk["low"].copy(), bulk["high"].copy()
    for rows, columns in groups:
        middles = np.nanmedian(X[rows][:, columns], axis=0)
        low[columns], high[columns] = (
            np.fmin(low[columns], middles),
            np.fmax(high[columns], middles),
        )
    return [(name, {"low": low, "high": high}), *others]


def with_groups(found: Candidate, groups: Sequence[FarGroup], means: np.ndarray) -> Candidate:
    """These clusters, and one more around each group's prepared mean."""
    if not groups:
        return found
    rows = [group.rows[:SAMPLED_ROWS] for group in groups]
    labels = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    return found._replace(
        partition=_with_clusters(found.partition, means),
        rows=np.concatenate([found.rows, *rows]),
        refit=partial(_refit, found.refit, len(found.rows), found.k + labels),
        reason=f"{found.reason}. {len(groups)} rare group(s), far from all other rows, stand alone",
    )


def _with_clusters(partition: Partition, means: np.ndarray) -> Partition:
    if pieces := dict(partition.steps).get("pieces"):
        marks = np.eye(len(partition.centers) + len(means))
        own = np.r_[pieces["embedding"].argmax(axis=1), len(partition.centers) : len(marks)]
        state = {"rows": np.vstack([pieces["rows"], means]), "embedding": marks[own]}
        return Partition([("pieces", state)], marks)
    centers = np.vstack([partition.centers, apply_steps(partition.steps, means)])
    if shapes := partition.shapes:  # They take the others' mean shape.
        precisions = np.repeat(shapes.precisions.mean(axis=0)[None], len(means), axis=0)
        penalties = np.r_[shapes.penalties, [shapes.penalties.max()] * len(means)]
        shapes = Gaussians(centers, np.concatenate([shapes.precisions, precisions]), penalties)
    return Partition(partition.steps, centers, shapes)


def _refit(refit: Refit, n_others: int, labels: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.r_[refit(rows[rows < n_others]), labels[rows[rows >= n_others] - n_others]]
