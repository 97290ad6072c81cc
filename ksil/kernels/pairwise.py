"""Sums of pairwise distances by cluster, for the classical silhouette of many labelings at once."""

from collections.abc import Iterator

import numpy as np

from ksil.kernels.distances import GROUP, distances_to_four
from ksil.kernels.jit import kernel
from ksil.kernels.target import TILE_BYTES
from ksil.kernels.tiles import fill_tile
from ksil.kernels.vectors import full, lanes_of, load, read, sqrt, store
from ksil.kernels.workspace import flat_view, new_scratch, round_up

_BLOCK_ROWS = 256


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


def distance_sums(
    X: np.ndarray, cells: np.ndarray, slots: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of row numbers, and their summed distances to each slot's rows: (slots, rows).

    Row i lies in cell `cells[i]`, and so in each of the slots `slots[cells[i]]`.
    """
    (n, d), lanes, n_slots = X.shape, TILE_BYTES // 8, slots.max() + 1
    order, cell_ends = np.argsort(cells, kind="stable"), np.bincount(cells).cumsum()
    padded = np.zeros((round_up(n, _BLOCK_ROWS), d))
    padded[:n] = X[order]
    scratch, flat = new_scratch(padded, 1, GROUP)[0], flat_view(padded)
    for start in range(0, n, _BLOCK_ROWS):
        rows = order[start : start + _BLOCK_ROWS]
        tiles = np.zeros((round_up(len(rows), lanes) // lanes, n_slots, lanes))
        sum_distances(scratch, flat, np.zeros(d), start, cell_ends, slots, tiles)
        yield rows, tiles.transpose(1, 0, 2).reshape(n_slots, -1)[:, : len(rows)]
