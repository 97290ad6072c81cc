"""How threads share out a pass's chunks without the GIL.

The leader posts a job on a small integer array, the board. It and its helpers then claim chunks
until none is left. Between passes a helper spins for a moment, as OpenMP's threads do, because
waking a thread takes about as long as a whole pass over a small dataset.
"""

import platform
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ksil.kernels.jit import helper
from ksil.kernels.plumbing import operation, pointer_to

UNCLAIMED, UNFINISHED, JOB, CHUNKS = 0, 8, 16, 17  # The two counters get a cache line each.
BOARD_SIZE = 24
_CAN_PAUSE = platform.machine().lower() in ("x86_64", "amd64")
_SPINS = 20_000 if _CAN_PAUSE else 1_000_000  # About half a millisecond.
_INT64 = ir.IntType(64)


@operation
def _atomic_read(board: Any, slot: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any) -> Any:
        return builder.load_atomic(
            pointer_to(context, builder, board, data, at, _INT64), "seq_cst", 8
        )

    return types.int64, emit


@operation
def _swap_if(board: Any, slot: Any, expected: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any, *values: Any) -> Any:
        pointer = pointer_to(context, builder, board, data, at, _INT64)
        return builder.extract_value(builder.cmpxchg(pointer, *values, "seq_cst"), 1)

    return types.boolean, emit


@operation
def _atomic_add(board: Any, slot: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any, value: Any) -> Any:
        return builder.atomic_rmw(
            "add", pointer_to(context, builder, board, data, at, _INT64), value, "seq_cst"
        )

    return types.int64, emit


@operation
def _pause(board: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any) -> None:
        if _CAN_PAUSE:
            signature = ir.FunctionType(ir.VoidType(), [])
            builder.call(
                cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.sse2.pause"), []
            )

    return types.void, emit


@helper
def next_chunk(board: np.ndarray, thread: int, finished: int) -> int:
    """Report the chunk just `finished` (−1 for none) and claim another, or return −1.

    The leader, thread 0, starts the job with its first call. When the chunks run out it waits a
    moment for the helpers to finish theirs, and they wait a moment for the next job.
    """
    if finished >= 0:
        _atomic_add(board, UNFINISHED, -1)
    elif thread == 0:
        _atomic_add(board, UNFINISHED, board[CHUNKS])
        _atomic_add(board, UNCLAIMED, board[CHUNKS])
    for _ in range(_SPINS):
        unclaimed = _atomic_read(board, UNCLAIMED)
        if unclaimed > 0 and _swap_if(board, UNCLAIMED, unclaimed, unclaimed - 1):
            return unclaimed - 1
        if thread == 0 and _atomic_read(board, UNFINISHED) == 0:
            break
        _pause(board)
    return -1


@helper
def is_finished(board: np.ndarray) -> bool:
    return _atomic_read(board, UNFINISHED) == 0
