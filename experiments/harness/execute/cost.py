"""The time and the memory that one fit takes, whatever its process has run before."""

import ctypes
import gc
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

from experiments.harness.calling import command

_MOST_SEARCHED_OBJECTS = 20_000


@dataclass
class Cost:
    seconds: float = 0.0
    own_mb: float | None = None  # Only Linux can tell it for Python code.


@contextmanager
def measured() -> Iterator[Cost]:
    """Fills in the block's cost. Where it runs commands, their memory stands for its own."""
    cost = Cost()
    command.usages.clear()
    before = _reset_peak()
    began = time.perf_counter()
    yield cost
    cost.seconds = time.perf_counter() - began - sum(each.overhead for each in command.usages)
    if command.usages:
        cost.own_mb = max(each.peak_mb or 0 for each in command.usages) or None
    elif before and (peak := resident_mb("VmHWM")):
        cost.own_mb = max(peak - before, 0.0)


@contextmanager
def watching_loads() -> Iterator[list[str]]:
    """Lists the modules that the block imported, and numba if it compiled or loaded any code."""
    loaded: list[str] = []
    known = set(sys.modules)
    with event.install_timer("numba:compiler_lock", lambda _: loaded.append("numba")):
        yield loaded
    new = set(sys.modules) - known
    loaded += [name for name in new if name.partition(".")[0] not in sys.stdlib_module_names]


def collect_garbage() -> None:
    """Free what earlier trials have left, which would otherwise make room during the next."""
    gc.collect()
    if len(gc.get_objects()) > _MOST_SEARCHED_OBJECTS:
        gc.freeze()  # These are the libraries' own, and too many to search before each fit.


def resident_mb(field: str = "VmRSS") -> float | None:
    with suppress(OSError, IndexError):
        status = Path("/proc/self/status").read_text()
        return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) * 1024e-6
    return None


def _reset_peak() -> float | None:
    """Count this process's peak from now on, and give its present memory."""
    # The allocator keeps freed memory, and a fit that reused it would seem to need none.
    if trim := _malloc_trim():
        trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
        return resident_mb()
    return None


@cache
def _malloc_trim() -> Any:
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
