"""The benchmark: saved results, and what an experiment of your own is written with.

The names in `__all__` are public, and everything else is internal. Imports point one way:
`report`, `studies`, `display`, `harness`.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from data_prep.dataset import Dataset, DatasetSpec
    from experiments.display.figures import band, by_dataset, dataset_panels, dodged, legend, panels
    from experiments.display.output import Output
    from experiments.display.summary import mark_best, number, summarise
    from experiments.display.table import Best, Table
    from experiments.harness.config.method import Method
    from experiments.harness.config.plan import Plan
    from experiments.harness.config.study import over_parameter
    from experiments.harness.config.trial import Fit, Measurements, Sample, Trial
    from experiments.harness.errors import UsageError
    from experiments.harness.results import Results, Saved, load_results

__all__ = [
    "Best",
    "Dataset",
    "DatasetSpec",
    "Fit",
    "Measurements",
    "Method",
    "Output",
    "Plan",
    "Results",
    "Sample",
    "Saved",
    "Table",
    "Trial",
    "UsageError",
    "band",
    "by_dataset",
    "dataset_panels",
    "dodged",
    "legend",
    "load_results",
    "mark_best",
    "number",
    "over_parameter",
    "panels",
    "summarise",
]
__path__ = pkgutil.extend_path(__path__, __name__)  # Lets through a user's folder of this name.

_HOMES = {
    "Best": "experiments.display.table",
    "Dataset": "data_prep.dataset",
    "DatasetSpec": "data_prep.dataset",
    "Fit": "experiments.harness.config.trial",
    "Measurements": "experiments.harness.config.trial",
    "Method": "experiments.harness.config.method",
    "Output": "experiments.display.output",
    "Plan": "experiments.harness.config.plan",
    "Results": "experiments.harness.results",
    "Sample": "experiments.harness.config.trial",
    "Saved": "experiments.harness.results",
    "Table": "experiments.display.table",
    "Trial": "experiments.harness.config.trial",
    "UsageError": "experiments.harness.errors",
    "band": "experiments.display.figures",
    "by_dataset": "experiments.display.figures",
    "dataset_panels": "experiments.display.figures",
    "dodged": "experiments.display.figures",
    "legend": "experiments.display.figures",
    "load_results": "experiments.harness.results",
    "mark_best": "experiments.display.summary",
    "number": "experiments.display.summary",
    "over_parameter": "experiments.harness.config.study",
    "panels": "experiments.display.figures",
    "summarise": "experiments.display.summary",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:  # On demand, since workers import this package too, and draw nothing.
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
