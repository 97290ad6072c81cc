"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ksil.kernels.target import REGISTER_BYTES

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]
# Kernels allocate nothing, so numba's reference counting (its "nrt") can stay out of the loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _QuickCache(FunctionCache):
    """Loads without first importing numba's whole compiler, which takes half a second.

    That is safe here because kernels need nothing of numba's runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._load_overload(sig, target_context)
        except (OSError, AttributeError):
            return super().load_overload(sig, target_context)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    # numba watches only the function's own file. The name makes it notice all else that counts.
    function.__qualname__ += f"_{_DIGEST}_{REGISTER_BYTES}"
    dispatcher = numba.njit(function, **_OPTIONS)
    with suppress(RuntimeError):  # Neither the package nor the user's cache folder is writable.
        dispatcher._cache = _QuickCache(function)
    return dispatcher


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
