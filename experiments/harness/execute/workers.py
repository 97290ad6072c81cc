"""Runs other people's code in processes of its own, so that it cannot take the run down.

The processes are kept, so that one serves many batches.
"""

import atexit
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path
from typing import IO, Any

from experiments.harness.config.command_main import SCRATCH_VARIABLE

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


class Reply(Enum):
    """The kinds of message that come from a worker, each with a value."""

    RESULT = auto()
    ERROR = auto()
    CLOCK = auto()  # Whether the time from now on counts towards the timeout.
    WAITING = auto()  # Nothing has come, and the process lives.
    ENDED = auto()


class Worker:
    """A process that runs the functions of `tasks`. It starts again after a crash."""

    is_isolated = True

    def __init__(self, generation: str, threads: int) -> None:
        self.key = generation, threads
        self.notes: set[Any] = set()  # What the process holds already.
        self._is_retired = False
        self._scratch = Path(tempfile.gettempdir(), f"ksil-{uuid.uuid4().hex}")
        self._start()

    def call(self, task: str, *args: Any, timeout: float | None = None) -> Any:
        """Run a task, and give its result. Starting up and compiling are not timed."""
        if self._is_retired:
            raise Failure("the run was stopped")
        if self._process.poll() is not None:
            self.kill()
            self._start()
        with suppress(OSError):  # Its death is reported below.
            pickle.dump((task, args), self._input, pickle.HIGHEST_PROTOCOL)
            self._input.flush()
        spent = 0.0
        is_timed = False
        while True:
            began = time.monotonic()
            try:
                kind, value = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind = Reply.WAITING if self._process.poll() is None else Reply.ENDED
            if is_timed:
                spent += time.monotonic() - began
            if kind is Reply.ENDED:
                raise Failure(self._cause_of_death())
            if timeout is not None and spent > timeout:
                self.kill()
                raise Failure(f"timed out after {timeout:g} s")
            if kind is Reply.RESULT:
                return value
            if kind is Reply.ERROR:
                raise value
            if kind is Reply.CLOCK:
                is_timed = value

    def kill(self) -> None:
        """End the process, and all the processes that it has started."""
        self.notes.clear()
        with suppress(OSError):
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            else:
                self._process.kill()
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._lifeline.close()
        with suppress(OSError):
            self._input.close()

    def retire(self) -> None:
        self._is_retired = True
        self.kill()

    def _start(self) -> None:
        limits = dict.fromkeys(_THREAD_LIMITS, str(self.key[1]))
        settings = limits | {SCRATCH_VARIABLE: str(self._scratch)}
        settings["PYTHONHASHSEED"] = "0"  # Or a set of texts has another order in each run.
        program = Path(__file__).with_name("worker_main.py")
        # The system closes our end however this process dies, and the worker then ends too.
        their_end, our_end = os.pipe()
        self._lifeline = os.fdopen(our_end, "wb")
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", program, str(their_end), *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[their_end] if os.name == "posix" else [],
                env=os.environ | settings,
                start_new_session=True,
            )
        finally:
            os.close(their_end)
        self._input: Any = self._process.stdin
        self._replies: queue.SimpleQueue[tuple[Reply, Any]] = queue.SimpleQueue()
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
        hint = ", perhaps for want of memory" if -status == signal.SIGKILL else ""
        name = signal.Signals(-status).name
        return f"its process crashed: {signal.strsignal(-status)}, {name}{hint}"


def _listen(channel: IO[bytes], replies: queue.SimpleQueue[tuple[Reply, Any]]) -> None:
    with channel, suppress(Exception):  # At its end, or cut off in the middle of a reply.
        while True:
            replies.put(pickle.load(channel))
    replies.put((Reply.ENDED, None))


_idle: list[Worker] = []
_all: list[Worker] = []
_lock = threading.RLock()


def start_workers(count: int, generation: str, threads: int) -> None:
    """Have this many workers ready. Those of another generation may hold old code, and end."""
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
