"""Runs a kernel's chunks on several threads.

Kernels release the GIL and run on a plain thread pool. Unlike numba's own threading layers,
that is safe after a fork and under concurrent callers.
"""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import Any

import joblib
import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from ksil.kernels.rows import ROW_MULTIPLE
from ksil.kernels.work_queue import CHUNKS, JOB, new_queue

CYCLES_A_CALL = 10**9  # A kernel that loops lets Python see a Ctrl-C about this often.
_MAX_CHUNKS = 128
_CYCLES_PER_THREAD = 25_000


class _Pool:
    """The helper threads of this process."""

    def __init__(self) -> None:
        self._ids: list[int] = []
        self._executor = ThreadPoolExecutor(
            _cores(), "ksil", lambda: self._ids.append(threading.get_native_id())
        )
        self._current_core = ctypes.CDLL(None).sched_getcpu if sys.platform == "linux" else None
        self._cores: tuple[set[int], int] | None = None

    def start(self, work: Callable[[], None]) -> None:
        if self._current_core:
            # Linux tends to wake a thread on its waker's core, above all in a virtual machine,
            # and takes longer to move it than a small fit lasts.
            allowed = os.sched_getaffinity(0)
            others = (allowed - {self._current_core()} or allowed, len(self._ids))
            if others != self._cores:
                self._cores = others
                for thread in self._ids:
                    with suppress(OSError):
                        os.sched_setaffinity(thread, others[0])
        self._executor.submit(work)


_pool = cache(_Pool)
_compiled: set[Any] = set()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


@cache
def _cores() -> int:
    return joblib.cpu_count()


@cache
def _openmp_runtimes() -> list[Any]:
    return ThreadpoolController().select(user_api="openmp").lib_controllers


def thread_limit() -> int:
    """The tightest of the limits set by the machine, OpenMP, threadpoolctl and numba."""
    limits = [_cores(), numba.config.NUMBA_NUM_THREADS]
    limits += [runtime.num_threads for runtime in _openmp_runtimes()]
    if not _openmp_runtimes() and (setting := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        limits.append(int(setting))
    with suppress(ValueError):  # Raised until something starts numba's own threads.
        numba.threading_layer()
        limits.append(numba.get_num_threads())
    return max(1, min(limits))


@lru_cache(64)
def chunk_edges(n_rows: int, min_rows: int) -> np.ndarray:
    """Where chunks of rows start, and the last one's end.

    Chunks do not depend on the number of threads, and each has its own partial result. So the
    order of every sum, and with it every bit of the result, is the same on any number of threads.
    """
    count = 2 ** (min(_MAX_CHUNKS, max(1, n_rows // min_rows)).bit_length() - 1)
    edges = np.arange(count + 1) * n_rows // count // ROW_MULTIPLE * ROW_MULTIPLE
    edges[-1] = n_rows
    return edges


class Crew:
    """Runs `kernel(thread, queue, scratch, *args, begin)` on as many threads as its cost repays.

    The caller is the leader, thread 0. Its call returns whether the job is done. The leader
    never waits for a helper to arrive: it takes the chunks that nobody has claimed.
    """

    def __init__(self, kernel: Any, cycles: int, scratch: np.ndarray, *args: Any) -> None:
        n_threads = max(1, min(len(scratch), cycles // _CYCLES_PER_THREAD))
        self._queue = new_queue(n_threads)
        self._lead, *self._help = (
            partial(kernel, thread, self._queue, scratch[thread], *args)
            for thread in range(n_threads)
        )
        self._is_busy = False
        self._helping: set[Any] = set()
        self._version = (kernel, scratch.dtype, *map(type, args))

    def run(self, n_chunks: int, job: int = 0) -> None:
        self._queue[JOB], self._queue[CHUNKS] = job, n_chunks
        self._is_busy = True
        try:
            # The leader compiles alone, so that Ctrl-C reaches the compiler.
            for work in self._help if self._version in _compiled else ():
                if work not in self._helping:
                    self._helping.add(work)
                    with suppress(RuntimeError):  # No thread can start, as at interpreter exit.
                        _pool().start(partial(self._help_out, work))
            is_done = self._lead(True)
            _compiled.add(self._version)
            while not is_done:
                time.sleep(1e-5)  # A helper is slow: it may need this core.
                is_done = self._lead(False)
        finally:
            self._is_busy = False

    def _help_out(self, work: Any) -> None:
        try:
            work(False)
            while self._is_busy:  # A job began just as this helper gave up waiting.
                work(False)
        finally:
            self._helping.discard(work)
