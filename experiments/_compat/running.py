"""The released ways to run a plan and a job."""

from typing import Any

from data_prep.dataset import Dataset
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.runner import Problems, run_plan
from experiments.job import perform

Batch = tuple[Dataset, dict[str, Trial]]


def run(plan: Plan, problems: Problems) -> dict[str, Trial]:
    """Compute what is missing, and give the plan's trials that could be run, by identity."""
    return run_plan(plan, problems).trials


def run_job(unresolved: dict[str, Any], sweep_overrides: list[str]) -> list[str]:
    """Run a job, and give the reasons, if any, for which the command must exit with an error."""
    launch = {"overrides": sweep_overrides, "is_sweep": bool(sweep_overrides)}
    return perform(unresolved, launch).errors
