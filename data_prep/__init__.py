"""The benchmark's datasets: their sources, and the cache of prepared matrices.

The names in `__all__` are public, and everything else is internal.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from data_prep.dataset import Dataset, DatasetSpec
    from data_prep.generators import gaussian_clusters
    from data_prep.prepare import prepare_dataset
    from data_prep.raw_tables import load_raw_table

__all__ = [
    "Dataset",
    "DatasetSpec",
    "gaussian_clusters",
    "load_raw_table",
    "prepare_dataset",
]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.

_HOMES = {
    "Dataset": "data_prep.dataset",
    "DatasetSpec": "data_prep.dataset",
    "gaussian_clusters": "data_prep.generators",
    "load_raw_table": "data_prep.raw_tables",
    "prepare_dataset": "data_prep.prepare",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:  # On demand, since they load pandas and every source.
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
