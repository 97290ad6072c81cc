"""A metric's label and direction, as its YAML file gives them.

`entries` is the `metric` section of a config. Left out, it is the built-in metrics.
"""

from collections.abc import Mapping
from typing import Any

from experiments.harness.config.catalogue import built_in_metrics

SECONDS = "seconds"  # A column of runs.csv that can be shown and ranked as a metric is.
_SECONDS_ENTRY = {"label": "Seconds", "lower_is_better": True}
MetricEntries = Mapping[str, Any]


def metric_label(metric: str, entries: MetricEntries | None = None) -> str:
    return str(_entry(metric, entries).get("label", metric.capitalize()))


def is_lower_better(metric: str, entries: MetricEntries | None = None) -> bool:
    return _entry(metric, entries).get("lower_is_better", False)


def shown_metrics(entries: MetricEntries | None = None) -> list[str]:
    """The metrics that an experiment shows and tests unless it lists its own."""
    entries = built_in_metrics() if entries is None else entries
    return [name for name, entry in entries.items() if not entry.get("on_request")]


def _entry(metric: str, entries: MetricEntries | None) -> Mapping[str, Any]:
    entries = built_in_metrics() if entries is None else entries
    return {SECONDS: _SECONDS_ENTRY, **entries}.get(metric, {})
