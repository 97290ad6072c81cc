"""`experiments.harness.worker`, whose `run_batch` needs no orders, and takes a module's name."""

from typing import Any

from data_prep.dataset import Dataset
from experiments.harness.config.catalogue import built_in_metrics
from experiments.harness.config.trial import Trial
from experiments.harness.execute import batch
from experiments.harness.execute.scoring import Metric

Orders = batch.Orders
Outcome = batch.BatchResult


def run_batch(
    module: Any,
    dataset: Dataset,
    trials: dict[str, Trial],
    threads: int,
    orders: Orders | None = None,
) -> Outcome:
    orders = orders or Orders([Metric.of(*item) for item in built_in_metrics().items()])
    place = (module, None) if isinstance(module, str) else module
    return batch.run_batch(place, dataset, trials, threads, orders)
