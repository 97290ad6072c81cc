"""The main program of a worker.

Its arguments are the descriptor of its lifeline, and then the import path of the run.
"""

import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any


def _end_with_the_run(lifeline: int) -> None:
    """Leave a watcher that kills this group of processes once the run's end of the pipe closes.

    A thread could not do it while a method hangs in compiled code. The pipe is one that nothing
    is written to, since macOS cannot wait for the hang-up of a pipe that also carries requests.
    """
    if os.fork() == 0:
        os.close(0)  # Held open here, these two would hide the worker's death from the run.
        os.close(1)
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)
    os.close(lifeline)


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
    if os.name == "posix":
        _end_with_the_run(int(sys.argv[1]))
    sys.path[:] = sys.argv[2:]
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a method prints must not land among the replies.
    own_process = os.getpid()

    # These can be found only now that the path is set.
    from experiments.harness import opened_files
    from experiments.harness.execute import tasks
    from experiments.harness.execute.workers import Reply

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
            with opened_files.listening():
                send(Reply.RESULT, getattr(tasks, task)(*args))
        except BaseException as error:
            if os.environ.get("KSIL_TRACEBACKS"):
                traceback.print_exc()
            send(Reply.ERROR, tasks.portable(error))
        sys.stdout.flush()


if __name__ == "__main__":
    main()
