"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from ksil.kernels.target import REGISTER_BYTES

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]
# Kernels allocate nothing, so numba's reference counting (its "nrt") can stay out of the loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    # numba watches only the function's own file. The name makes it notice all else that counts.
    function.__qualname__ += f"_{_DIGEST}_{REGISTER_BYTES}"
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return numba.njit(function, **_OPTIONS)


def helper(function: Callable[..., Any]) -> Any:
    """Compile a small function that kernels call, and inline it there."""
    return numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def stage(function: Callable[..., Any]) -> Any:
    """Compile a larger function that kernels call."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def reduction(function: Callable[..., Any]) -> Any:
    """A helper whose sum the compiler may reorder, so that it can vectorise the loop."""
    return numba.njit(
        function, no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS
    )
