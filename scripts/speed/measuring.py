"""Clocks and gauges."""

import ctypes
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

# OpenMP and BLAS threads spin after their work, and would slow whoever runs next.
_SETTLE_SECONDS = 0.03


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    time.sleep(_SETTLE_SECONDS)
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def interleaved(works: dict[str, Callable[[], Any]], rounds: int) -> dict[str, tuple[float, Any]]:
    """Each one's median seconds, and its last result. They take turns, to share any noise."""
    turns = [{name: timed(work) for name, work in works.items()} for _ in range(rounds)]
    return {
        name: (float(np.median([turn[name][0] for turn in turns])), turns[-1][name][1])
        for name in works
    }


def extra_megabytes(work: Callable[[], Any]) -> float:
    """How far the work lifts this process's peak resident memory. NaN except on Linux."""

    def peak() -> float:
        return (
            int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024e-6
        )

    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (OSError, AttributeError, TypeError):
        work()
        return np.nan
    before = peak()
    work()
    return peak() - before


def gemm_gflops(dtype: Any) -> float:
    square = np.ones((1500, 1500), dtype)
    speed = 2e-9 * 1500**3 / interleaved({"": lambda: square @ square}, 3)[""][0]
    time.sleep(0.2)  # OpenBLAS spins for longer than the others.
    return speed


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.log(values).mean()))
