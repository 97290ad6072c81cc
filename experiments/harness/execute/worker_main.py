"""The main program of a worker. Its arguments are the import path of the run that started it."""

import os
import pickle
import select
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any


def _end_with_the_run() -> None:
    """Leave a watcher that kills this group of processes once the run's end of the pipe closes.

    A thread could not do it while a method hangs in compiled code.
    """
    if hasattr(os, "fork") and os.fork() == 0:
        os.close(1)
        watch = select.poll()
        watch.register(0, select.POLLHUP)
        watch.poll()
        os.killpg(0, signal.SIGKILL)


def _stop_the_clock_while_compiling(set_clock: Callable[[bool], None]) -> None:
    from numba.core import event

    class Clock(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                set_clock(False)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                set_clock(True)

    event.register("numba:compile", Clock())


def main() -> None:
    _end_with_the_run()
    sys.path[:] = sys.argv[1:]
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a method prints must not land among the replies.
    own_process = os.getpid()

    # These can be found only now that the path is set.
    from experiments.harness.execute import worker_tasks
    from experiments.harness.execute.worker import Reply

    def send(kind: Reply, value: Any) -> None:
        if os.getpid() == own_process:
            replies.write(pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL))
            replies.flush()

    with suppress(ImportError, AttributeError):
        _stop_the_clock_while_compiling(partial(send, Reply.CLOCK))
    while requests.peek(1):
        task, args = pickle.load(requests)
        send(Reply.CLOCK, True)
        try:
            send(Reply.RESULT, getattr(worker_tasks, task)(*args))
        except BaseException as error:
            if os.environ.get("KSIL_TRACEBACKS"):
                traceback.print_exc()
            send(Reply.ERROR, worker_tasks.portable(error))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
