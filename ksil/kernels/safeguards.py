"""Guards around numba's compiler: against a damaged cache, and against a lost Ctrl-C."""

import hashlib
import pickle
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ksil.kernels.notice import announce_compiling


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
