"""How kernels are compiled and cached, with guards against a damaged cache and a lost Ctrl-C."""

import hashlib
import pickle
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from ksil.kernels.notice import announce_compiling
from ksil.kernels.target import REGISTER_BYTES


class CheckedFile:
    """numba's cache file, with a checksum. Damaged machine code would crash every later run."""

    def __init__(self, file: Any, dumps: Callable[[Any], bytes]) -> None:
        self._file, self._dumps, self.flush = file, dumps, file.flush

    def save(self, key: Any, data: Any) -> None:
        content = self._dumps(data)
        self._file.save(key, (_checksum(key, content), content))

    def load(self, key: Any) -> Any:
        """None makes numba compile again."""
        try:
            if (stored := self._file.load(key)) and stored[0] == _checksum(key, stored[1]):
                return pickle.loads(stored[1])
        except Exception:  # A broken pickle can raise anything. The index may be the broken one.
            with suppress(OSError):
                self.flush()
        return None


def _checksum(key: Any, content: bytes) -> bytes:
    # With the key, since two processes that save at once can give two versions the same file.
    return hashlib.sha256(repr(key).encode() + content).digest()


def keep_interrupts(event: Any) -> None:
    """While a kernel compiles, Ctrl-C is noted and raised between numba's steps.

    Raised at once, it would often land in a callback from LLVM, where Python drops it.
    """

    class Listener(event.Listener):
        outermost: Any = None
        is_interrupted = False

        def on_start(self, step: Any) -> None:
            function = getattr(step.data.get("dispatcher"), "py_func", None)
            if not getattr(function, "__module__", "").startswith("ksil."):
                return
            announce_compiling()
            is_main = threading.current_thread() is threading.main_thread()
            if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                self.outermost = step.data
                signal.signal(signal.SIGINT, self.note)

        def on_end(self, step: Any) -> None:
            if threading.current_thread() is threading.main_thread():
                is_last = step.data is self.outermost
                if is_last:
                    self.outermost = None
                    signal.signal(signal.SIGINT, signal.default_int_handler)
                if self.is_interrupted:
                    self.is_interrupted = not is_last
                    raise KeyboardInterrupt

        def note(self, *_: Any) -> None:
            self.is_interrupted = True

    event.register("numba:compile", Listener())


_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:8]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INNER: dict[str, Any] = {}
_QuickCache: Any = None

# All that is private to numba stands here. Without it, kernels compile and run more slowly.
with suppress(ImportError, AttributeError):
    from numba.core.caching import FunctionCache
    from numba.core.options import DefaultOptions
    from numba.core.serialize import dumps

    _ = DefaultOptions._nrt, DefaultOptions.no_cfunc_wrapper, DefaultOptions.no_cpython_wrapper
    # Kernels allocate nothing, so numba's reference counting (its "nrt") can stay out of the loops.
    _OPTIONS |= {"no_cfunc_wrapper": True, "_nrt": False}
    _INNER = {"no_cpython_wrapper": True}

    class _QuickCache(FunctionCache):  # type: ignore[no-redef]
        """Loads without first importing numba's whole compiler, which takes half a second.

        That is safe here because kernels need nothing of numba's runtime.
        """

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            self._cache_file: Any = CheckedFile(self._cache_file, dumps)

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                return self._load_overload(sig, target_context)
            except (OSError, AttributeError, TypeError):
                return super().load_overload(sig, target_context)


with suppress(ImportError, AttributeError):
    from numba.core import event

    keep_interrupts(event)


def _refuse(*_: Any) -> None:
    raise RuntimeError("K-Sil's kernels exist only as compiled code. Unset NUMBA_DISABLE_JIT.")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    # numba watches only the function's own file. The name makes it notice all else that counts.
    function.__qualname__ += f"_{_DIGEST}_{REGISTER_BYTES}"
    dispatcher = numba.njit(function, **_OPTIONS)
    if dispatcher is function:
        return _refuse
    with suppress(RuntimeError):  # Neither the package nor the user's cache folder is writable.
        dispatcher = numba.njit(function, cache=True, **_OPTIONS)
        with suppress(TypeError, AttributeError):
            dispatcher._cache = _QuickCache(function)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a small function that kernels call, and inline it there."""
    return numba.njit(function, forceinline=True, **_INNER, **_OPTIONS)


def stage(function: Callable[..., Any]) -> Any:
    """Compile a larger function that kernels call."""
    return numba.njit(function, **_INNER, **_OPTIONS)


def reduction(function: Callable[..., Any]) -> Any:
    """A helper whose sum the compiler may reorder, so that it can vectorise the loop."""
    return numba.njit(function, fastmath={"reassoc", "contract"}, **_INNER, **_OPTIONS)


def shared(function: Callable[..., Any]) -> Any:
    """Leave a function as it is for Python, and let kernels call it too."""
    return register_jitable(**_INNER, **_OPTIONS)(function)
