"""The benchmark. Imports point one way: `report`, `studies`, `display`, `harness`."""

import pkgutil
from typing import Any

from ksil.support import aliases

__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.
aliases.register(__name__)


def __getattr__(name: str) -> Any:
    if name == "load_results":  # On demand, since workers import this package too.
        from experiments.harness.saved import load_results

        return load_results
    raise AttributeError(f"module 'experiments' has no attribute {name!r}")
