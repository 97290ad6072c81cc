"""How threads share out a pass's chunks without the GIL.

The leader posts a job on the queue, a small integer array. Each thread then claims the chunks of
its own share, whose rows stay in its cache from pass to pass, and then what is left of others'.
Between passes a helper spins for a moment, as OpenMP's threads do, because waking a thread
takes about as long as a whole pass over a small dataset.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ksil.kernels.jit import helper, stage
from ksil.kernels.llvm_blocks import INT32, call, operation, pointer_to
from ksil.kernels.vectors import read

JOB, CHUNKS, THREADS = range(3)
_LINE = 8  # Each counter has a cache line to itself.
_UNFINISHED, _UNCLAIMED = _LINE, 2 * _LINE
_SPINS = 2000  # About half a millisecond.
_INT64 = ir.IntType(64)


def new_queue(n_threads: int) -> np.ndarray:
    queue = np.zeros(_UNCLAIMED + _LINE * n_threads, np.int64)
    queue[THREADS] = n_threads
    return queue


@operation
def _atomic_read(queue: Any, slot: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any) -> Any:
        return builder.load_atomic(
            pointer_to(context, builder, queue, data, at, _INT64), "seq_cst", 8
        )

    return types.int64, emit


@operation
def _swap_if(queue: Any, slot: Any, expected: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any, *values: Any) -> Any:
        pointer = pointer_to(context, builder, queue, data, at, _INT64)
        return builder.extract_value(builder.cmpxchg(pointer, *values, "seq_cst"), 1)

    return types.boolean, emit


@operation
def _atomic_add(queue: Any, slot: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, data: Any, at: Any, value: Any) -> Any:
        return builder.atomic_rmw(
            "add", pointer_to(context, builder, queue, data, at, _INT64), value, "seq_cst"
        )

    return types.int64, emit


@operation
def _yield_core(queue: Any) -> Any:
    """Let another thread run, in case the one that this one waits for shares its core."""

    def emit(context: Any, builder: Any, _: Any) -> None:
        call(builder, "SwitchToThread" if os.name == "nt" else "sched_yield", INT32)

    return types.void, emit


@helper
def _share(queue: np.ndarray, owner: int) -> tuple[int, int]:
    """The first chunk of a thread's own share, and the end of it."""
    chunks, n_threads = read(queue, CHUNKS), read(queue, THREADS)
    return chunks * owner // n_threads, chunks * (owner + 1) // n_threads


@stage
def next_chunk(queue: np.ndarray, thread: int, finished: int) -> int:
    """Report the chunk just `finished` (−1 for none) and claim another, or return −1.

    The leader, thread 0, starts the job with its first call. When the chunks run out it waits a
    moment for the helpers to finish theirs, and they wait a moment for the next job.
    """
    n_threads = read(queue, THREADS)
    if finished >= 0:
        _atomic_add(queue, _UNFINISHED, -1)
    elif thread == 0:
        _atomic_add(queue, _UNFINISHED, read(queue, CHUNKS))
        for owner in range(n_threads):
            first, end = _share(queue, owner)
            _atomic_add(queue, _UNCLAIMED + _LINE * owner, end - first)
    for _ in range(_SPINS):
        for turn in range(n_threads):
            owner = (thread + turn) % n_threads
            left = _atomic_read(queue, _UNCLAIMED + _LINE * owner)
            if left > 0 and _swap_if(queue, _UNCLAIMED + _LINE * owner, left, left - 1):
                first, end = _share(queue, owner)
                # Odd jobs run backwards, to start with the rows that are still in cache.
                return first + left - 1 if read(queue, JOB) & 1 else end - left
        if thread == 0 and _atomic_read(queue, _UNFINISHED) == 0:
            break
        _yield_core(queue)
    return -1


@helper
def is_finished(queue: np.ndarray) -> bool:
    return _atomic_read(queue, _UNFINISHED) == 0
