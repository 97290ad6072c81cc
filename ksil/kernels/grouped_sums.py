"""Weighted sums of wide rows, a cluster at a time, so that no partial sums take up memory."""

from typing import NamedTuple

import numpy as np

from ksil.kernels.jit import helper, stage
from ksil.kernels.vectors import add_at, line_of, prefetch, read, write


class Groups(NamedTuple):
    order: np.ndarray  # Row numbers by label, and then eight more.
    starts: np.ndarray  # Where each cluster starts in that order, and the last one's end.
    firsts: np.ndarray  # Each chunk's first cluster, and then k.
    pulls: np.ndarray  # (n,)
    sums: np.ndarray  # (k, d + 1)


@helper
def _pull(groups: Groups, at: int, end: int, d: int) -> tuple[int, float]:
    """Where a row starts in X, and its weight. Past the cluster's end, that is 0."""
    row = read(groups.order, at if at < end else end - 1)
    return row * d, read(groups.pulls, row) if at < end else 0.0


@stage
def sum_groups(X: np.ndarray, groups: Groups, chunk: int) -> None:
    sums, d = groups.sums, groups.sums.shape[1] - 1
    for cluster in range(read(groups.firsts, chunk), read(groups.firsts, chunk + 1)):
        to, end = cluster * (d + 1), read(groups.starts, cluster + 1)
        for feature in range(d + 1):
            write(sums, to + feature, 0.0)
        for at in range(read(groups.starts, cluster), end, 4):
            following = at + 4 if at + 4 < end else end
            for ahead in range(following, following + 4):
                for feature in range(0, d, line_of(X)):
                    prefetch(X, read(groups.order, ahead) * d + feature)
            (r0, w0), (r1, w1) = _pull(groups, at, end, d), _pull(groups, at + 1, end, d)
            (r2, w2), (r3, w3) = _pull(groups, at + 2, end, d), _pull(groups, at + 3, end, d)
            for feature in range(d):
                first = w0 * read(X, r0 + feature) + w1 * read(X, r1 + feature)
                second = w2 * read(X, r2 + feature) + w3 * read(X, r3 + feature)
                add_at(sums, to + feature, first + second)
            add_at(sums, to + d, (w0 + w1) + (w2 + w3))
