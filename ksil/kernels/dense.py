"""The passes over a dense matrix."""

import numpy as np

from ksil.kernels.board import JOB, is_finished, next_chunk
from ksil.kernels.distances import GROUP, measure_distances
from ksil.kernels.jit import kernel
from ksil.kernels.nearest import assign_chunk, combine_totals, pack_centers
from ksil.kernels.sums import combine_sums, sum_chunk
from ksil.kernels.target import REGISTER_BYTES
from ksil.kernels.threads import Crew, chunk_edges, thread_limit
from ksil.kernels.workspace import Rows, Workspace, flat_view, new_scratch, new_workspace, round_up

_ASSIGN, _SUM = 0, 1


@kernel
def _iterate(
    thread: int, board: np.ndarray, scratch: np.ndarray, space: Workspace, rows: Rows, begin: bool
) -> bool:
    """Both passes in one kernel, so that a helper can go from one to the next without the GIL."""
    if begin and board[JOB] == _ASSIGN:
        pack_centers(space)
    chunk = next_chunk(board, thread, -1) if begin or thread else -1
    while chunk >= 0:
        if board[JOB] == _ASSIGN:
            assign_chunk(space, rows, scratch, chunk)
        else:  # In the opposite order, to start with the rows that are still in cache.
            sum_chunk(space, rows, scratch, len(space.sum_edges) - 2 - chunk)
        chunk = next_chunk(board, thread, chunk)
    if thread or not is_finished(board):
        return False
    if board[JOB] == _ASSIGN:
        combine_totals(space)
    else:
        combine_sums(space)
    return True


class DensePasses:
    """Over a C-ordered float matrix, which is never copied. Buffers last from call to call."""

    def __init__(self, X: np.ndarray) -> None:
        self._X = X
        self._scratch = new_scratch(X, thread_limit())
        self._k = self._n_measured = 0
        self._rows: Rows | None = None

    def assign(self, centers: np.ndarray, rows: Rows) -> np.ndarray:
        """Fill in `rows`, and return the clusters' totals, shape (4, k)."""
        if len(centers) != self._k:
            self._k, self._rows = len(centers), None
            self._space = new_workspace(self._X, self._k)
        self._space.centers[:] = centers
        self._crew_for(rows).run(len(self._space.edges) - 1, _ASSIGN)
        return self._space.totals.copy()

    def sums(self, temperature: float, rows: Rows) -> np.ndarray:
        """Per cluster, Σ w·x and then Σ w, for w = weight · exp(τ (s − 1))."""
        self._space.temperature[0] = temperature
        self._crew_for(rows).run(len(self._space.sum_edges) - 1, _SUM)
        return self._space.sums.copy()

    def squared_distances(self, centers: np.ndarray) -> np.ndarray:
        """Shape (centres, n). The next call for as many centres overwrites it."""
        (n, d), dtype = self._X.shape, self._X.dtype
        edges = chunk_edges(n, 512)
        if len(centers) != self._n_measured:
            self._n_measured = len(centers)
            self._measured = np.zeros((round_up(len(centers), GROUP), d), dtype)
            self._distances = np.empty((len(centers), n), dtype)
            self._measurers = Crew(
                measure_distances,
                self._cycles(2 * len(self._measured)),
                self._scratch,
                edges,
                flat_view(self._X),
                np.zeros(d, dtype),
                self._measured,
                self._distances,
            )
        self._measured[: len(centers)] = centers
        self._measurers.run(len(edges) - 1)
        return self._distances

    def _crew_for(self, rows: Rows) -> Crew:
        if rows is not self._rows:
            self._rows = rows
            self._crew = Crew(_iterate, self._cycles(self._k), self._scratch, self._space, rows)
        return self._crew

    def _cycles(self, multiplies: int) -> int:
        """The rough cost of a pass that makes this many multiply-adds for each element of X."""
        return 10 * len(self._X) + self._X.nbytes * (multiplies + 4) // (2 * REGISTER_BYTES)
