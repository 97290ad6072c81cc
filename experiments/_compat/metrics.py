"""The built-in metrics' labels and directions, as constants."""

from experiments.harness.config.metric_traits import (
    SECONDS,
    is_lower_better,
    metric_label,
    shown_metrics,
)

TESTED_METRICS = tuple(shown_metrics())
METRICS = {name: metric_label(name) for name in (*TESTED_METRICS, SECONDS)}
LOWER_IS_BETTER = tuple(filter(is_lower_better, METRICS))
