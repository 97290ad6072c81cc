"""Where trials run: in local processes, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import joblib

from experiments.harness.config.schema import Config
from experiments.harness.errors import UsageError
from ksil.errors import one_line

_CONNECT_SECONDS = 5


@contextmanager
def workers(config: Config) -> Iterator[joblib.Parallel]:
    with ExitStack() as stack:
        if address := config["scheduler"]:
            try:
                from distributed import Client

                client = stack.enter_context(Client(str(address), timeout=_CONNECT_SECONDS))
            except ImportError as error:
                raise UsageError(
                    'scheduler= needs Dask: run pip install ".[dask]" in the checkout.'
                ) from error
            except (OSError, ValueError) as error:
                raise UsageError(
                    f"No Dask scheduler answers at {address}: {one_line(error)}."
                ) from error
            stack.enter_context(joblib.parallel_config("dask", client=client))
        # Threads are enough here: each only leads a worker process.
        backend = None if address else "threading"
        yield joblib.Parallel(  # With one job, it calls from this thread.
            config["n_jobs"] or 1, backend, return_as="generator_unordered", batch_size=1
        )
