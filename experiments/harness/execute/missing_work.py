"""Finds which of the wanted trials must be fitted, and which need only scoring."""

from collections import Counter
from typing import Any

from experiments.harness.config.plan import Plan
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity.staleness import why_stale
from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.store.folder import Store
from ksil.support.terminal import say


def missing_work(
    plan: Plan, store: Store, manifest: dict[str, Any], wanted: Wanted, metrics: list[Metric]
) -> tuple[list[str], dict[str, list[Metric]]]:
    """The trials to fit, and the metrics that each of the others lacks. Says so, and why."""
    runs = store.csv_file()
    records = runs.records()
    saved = {row["trial"] for row in records}
    failed = set(store.read("failures")["trial"])
    scorings = store.answers.scorings()
    lacking = {}
    for key in set(scorings.values()):
        versions = manifest["versions"].get(key, {})
        lacking[key] = [
            metric
            for metric in metrics
            if versions.get(metric.name) != metric.version or metric.name not in runs.header
        ]

    to_fit = []
    to_score = {}
    reasons = Counter[str]()
    for identity in wanted.trials:
        if identity in failed:
            reasons["they failed last time"] += 1
        elif identity in saved and plan.config["rerun"]:
            reasons["rerun=true"] += 1
        elif identity in saved and identity not in scorings:
            reasons["their labels are not stored"] += 1
        elif identity in saved:
            if lacked := lacking[scorings[identity]]:
                to_score[identity] = lacked
            continue
        to_fit.append(identity)
    reasons += why_stale(wanted, set(to_fit) - saved - failed, manifest, records)

    n_saved = len(wanted.trials) - len(to_fit)
    say(f"{plan.name}: {len(to_fit):,} trials to run, {n_saved:,} already saved")
    for reason, count in reasons.items():
        say(f"  {count:,} run again: {reason}.")
    if names := dict.fromkeys(metric.name for each in to_score.values() for metric in each):
        say(f"  {len(to_score):,} are scored from their stored labels, by {', '.join(names)}.")
    return to_fit, to_score
