"""Has a worker check the methods, so that a bad config is refused before any trial runs."""

from contextlib import suppress

import joblib

from experiments.harness.config.method import Method
from experiments.harness.config.schema import Config
from experiments.harness.execute.batch import worker_for
from experiments.harness.execute.worker import Failure
from experiments.harness.execute.worker_pool import start_workers
from ksil.support.terminal import say

_CHECK_SECONDS = 120
_EARLY_WORKERS = 8


def check_methods(config: Config, methods: list[Method], generation: str) -> dict[str, str]:
    """Check the methods. Gives the defaults of the parameters they set, by method.parameter."""
    if not methods:
        return {}
    threads, n_jobs = config["threads"], config["n_jobs"]
    if n_jobs:
        count = 1 if config["scheduler"] else joblib.effective_n_jobs(n_jobs)
        start_workers(min(count, _EARLY_WORKERS), generation, threads)
    defaults: dict[str, str] = {}
    untold = {}
    with worker_for(generation, threads, not n_jobs) as worker:
        for method in methods:
            with suppress(Failure):  # Its trials fail one by one, with the cause.
                found = worker.call("check", method, timeout=_CHECK_SECONDS)
                defaults |= {f"{method.name}.{name}": text for name, text in found.items()}
                # Its k may have a name that no rule can guess.
                is_undeclared = method.folder and "n_clusters" not in method.argument_names
                if is_undeclared and not worker.call("takes_k", method, timeout=_CHECK_SECONDS):
                    untold[method.name] = method
    for name, method in untold.items():
        cure = '"{k}" in its command' if method.command else "`arguments: {n_clusters: NAME}`"
        say(
            f"{name} is not given the true k. If it takes k, use {cure}. "
            "`arguments: {n_clusters: null}` says that it does not."
        )
    return defaults
