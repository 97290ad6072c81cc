"""For `n_jobs=0`: runs the workers' tasks in this process, where a debugger can reach them."""

import bdb
import traceback
from typing import Any

from threadpoolctl import threadpool_limits

from experiments.harness.errors import UsageError


class InProcessWorker:
    """Stands in for a `Worker`, but cannot keep a time limit or survive a crash."""

    is_isolated = False

    def __init__(self, threads: int) -> None:
        self.notes: set[Any] = set()
        self._threads = threads

    def call(self, task: str, *args: Any, timeout: float | None = None) -> Any:
        from experiments.harness.execute import worker_tasks  # Late: it loads the kernels.

        try:
            with threadpool_limits(self._threads):
                return getattr(worker_tasks, task)(*args)
        except bdb.BdbQuit:
            raise KeyboardInterrupt from None
        except (Exception, SystemExit) as error:
            if not isinstance(error, UsageError) or error.__cause__:
                traceback.print_exc()
            raise worker_tasks.portable(error) from error
