"""Runs a kernel's chunks on several threads.

Kernels release the GIL and run on a plain thread pool. Unlike numba's own threading layers,
that is safe after a fork and under concurrent callers.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any

import joblib
import numba
from threadpoolctl import ThreadpoolController


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_cores(), thread_name_prefix="ksil")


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
    with suppress(ValueError):  # Raised until something starts numba's own threads.
        numba.threading_layer()
        limits.append(numba.get_num_threads())
    return max(1, min(limits))


def run_chunks(kernel: Callable[..., None], n_chunks: int, n_threads: int, *args: Any) -> None:
    """Call `kernel(first, stop, *args)` on ranges that together cover the chunks."""
    n_threads = min(n_threads, n_chunks)
    edges = [n_chunks * thread // n_threads for thread in range(n_threads + 1)]
    others = [_pool().submit(kernel, edges[i], edges[i + 1], *args) for i in range(1, n_threads)]
    kernel(0, edges[1], *args)
    for future in others:
        future.result()
