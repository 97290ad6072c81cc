"""Sums of pairwise distances by cluster, for the classical silhouette of many labelings at once."""

import numpy as np

from ksil.kernels.distances import GROUP, distances_to_four
from ksil.kernels.jit import kernel
from ksil.kernels.tiles import fill_tile
from ksil.kernels.vectors import full, lanes_of, load, read, sqrt, store


@kernel
def sum_distances(
    scratch: np.ndarray,
    X: np.ndarray,
    zeros: np.ndarray,
    first_row: int,
    cell_ends: np.ndarray,
    slots: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each row's distance to the tiles from `first_row` on, into `out` (tiles, slots, lanes).

    X is flat, padded, and sorted by cell: a run of rows on which all labelings agree. `slots` has
    shape (cells, labelings), and gives each cell's cluster under each labeling.
    """
    d, (n_tiles, n_slots, _), lanes = len(zeros), out.shape, lanes_of(X)
    n_cells, n_labelings = slots.shape
    for tile in range(n_tiles):
        fill_tile(scratch, X, first_row + tile * lanes, zeros)
        other = 0
        for cell in range(n_cells):
            total = full(X, 0.0)
            while other < read(cell_ends, cell):
                if other & GROUP - 1 == 0:
                    s0, s1, s2, s3 = distances_to_four(scratch, d, X, other)
                    store(scratch, d * lanes, sqrt(s0))
                    store(scratch, (d + 1) * lanes, sqrt(s1))
                    store(scratch, (d + 2) * lanes, sqrt(s2))
                    store(scratch, (d + 3) * lanes, sqrt(s3))
                total = total + load(scratch, (d + (other & GROUP - 1)) * lanes)
                other += 1
            for labeling in range(n_labelings):
                at = (tile * n_slots + read(slots, cell * n_labelings + labeling)) * lanes
                store(out, at, load(out, at) + total)
