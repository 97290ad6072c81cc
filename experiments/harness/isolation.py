"""Runs other people's code in processes of its own, so that it cannot take the run down."""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_POLL_SECONDS = 0.2


class Failure(Exception):
    """A call raised an error, or its process crashed, exited or ran out of time."""


class Worker:
    """A process that runs the functions of `tasks`. It starts again after a crash."""

    def __init__(self, generation: str, threads: int) -> None:
        self.key, self.notes = (generation, threads), set[Any]()
        self._is_retired = False
        self._start()

    def call(self, task: str, *args: Any, timeout: float | None = None) -> Any:
        """Starting up and compiling do not count towards `timeout`."""
        if self._is_retired:
            raise Failure("the run was stopped")
        if self._process.poll() is not None:
            self.kill()
            self._start()
        with suppress(OSError):  # Its death is reported below.
            pickle.dump((task, args), self._input, pickle.HIGHEST_PROTOCOL)
            self._input.flush()
        spent, is_timed = 0.0, False
        while True:
            began = time.monotonic()
            try:
                kind, value = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, value = "waiting" if self._process.poll() is None else "ended", None
            spent += is_timed * (time.monotonic() - began)
            if kind == "ended":
                raise Failure(self._cause_of_death())
            if timeout is not None and spent > timeout:
                self.kill()
                raise Failure(f"timed out after {timeout:g} s")
            if kind == "result":
                return value
            if kind == "error":
                raise value
            is_timed = value if kind == "clock" else is_timed

    def kill(self) -> None:
        """With all the processes that it has started."""
        self.notes.clear()
        with suppress(OSError):
            os.killpg(
                self._process.pid, signal.SIGKILL
            ) if os.name == "posix" else self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._input.close()

    def retire(self) -> None:
        self._is_retired = True
        self.kill()

    def _start(self) -> None:
        limits = dict.fromkeys(_THREAD_LIMITS, str(self.key[1]))
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("serving.py"), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | limits,
            start_new_session=True,
        )
        self._input: Any = self._process.stdin
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(
            target=_listen, args=(self._process.stdout, self._replies), daemon=True
        ).start()

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        status = self._process.returncode
        if status >= 0:
            return f"its process exited with status {status}"
        hint = ", perhaps for want of memory" * (-status == signal.SIGKILL)
        name = signal.Signals(-status).name
        return f"its process crashed: {signal.strsignal(-status)}, {name}{hint}"


def _listen(channel: IO[bytes], replies: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with channel, suppress(Exception):  # At its end, or cut off in the middle of a reply.
        while True:
            replies.put(pickle.load(channel))
    replies.put(("ended", None))


_idle: list[Worker] = []
_all: list[Worker] = []
_lock = threading.RLock()


def start_workers(count: int, generation: str, threads: int) -> None:
    """Have this many ready. Those of another generation may hold old code, and are ended."""
    with _lock:
        for worker in [each for each in _idle if each.key != (generation, threads)]:
            _idle.remove(worker)
            _all.remove(worker)
            worker.retire()
        while len(_idle) < count:
            _idle.insert(0, Worker(generation, threads))
            _all.append(_idle[0])


@contextmanager
def borrowed_worker(generation: str, threads: int) -> Iterator[Worker]:
    with _lock:
        start_workers(1, generation, threads)
        worker = _idle.pop()
    try:
        yield worker
    finally:
        with _lock:
            if worker in _all:
                _idle.append(worker)


@atexit.register
def stop_workers() -> None:
    with _lock:
        _idle.clear()
        while _all:
            _all.pop().retire()
