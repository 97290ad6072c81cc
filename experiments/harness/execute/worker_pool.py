"""The workers that this process keeps, so that one serves many batches."""

import atexit
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.harness.execute.worker import Worker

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
