"""Finds which of the wanted trials must be fitted, which need only scoring, and which neither."""

from collections import Counter
from typing import Any, NamedTuple

from experiments.harness.config.plan import Plan
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity.staleness import why_stale
from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.reference.serving import Offer
from experiments.harness.store.folder import Store


class Work(NamedTuple):
    to_fit: list[str]
    to_score: dict[str, list[Metric]]  # The metrics that each lacks.
    served: dict[str, dict[str, str]]  # The rows that the reference gives.
    remarks: list[str]


def missing_work(
    plan: Plan,
    store: Store,
    manifest: dict[str, Any],
    wanted: Wanted,
    metrics: list[Metric],
    offer: Offer,
) -> Work:
    runs = store.csv_file()
    records = runs.records()
    failures = store.csv_file("failures").records()
    saved, failed = (_trials(rows, is_served=False) for rows in (records, failures))
    once_served = _trials(records + failures, is_served=True)
    scorings = store.answers.scorings()
    lacking = {}
    for key in set(scorings.values()):
        versions = manifest["versions"].get(key, {})
        lacking[key] = [
            metric
            for metric in metrics
            if versions.get(metric.name) != metric.version or metric.name not in runs.header
        ]

    work = Work([], {}, {}, [])
    reasons = Counter[str]()
    refusals = Counter[str]()
    for identity in wanted.trials:
        if identity in offer.rows and identity not in saved:
            work.served[identity] = offer.rows[identity]
            continue
        if identity in failed:
            reasons["they failed last time"] += 1
        elif identity in saved and plan.config["rerun"]:
            reasons["rerun=true"] += 1
        elif identity in saved and identity not in scorings:
            reasons["their labels are not stored"] += 1
        elif identity in saved:
            if lacked := lacking[scorings[identity]]:
                work.to_score[identity] = lacked
            continue
        elif identity in offer.refusals:
            refusals[offer.refusals[identity]] += 1
        elif identity in once_served:
            reasons["their rows came from the reference"] += 1
        work.to_fit.append(identity)
    new = set(work.to_fit) - saved - failed - once_served - offer.refusals.keys()
    reasons += why_stale(wanted, new, manifest, records)

    work.remarks.extend(f"{count:,} run again: {reason}." for reason, count in reasons.items())
    for reason, count in refusals.items():
        work.remarks.append(f"{count:,} are fitted, as the reference cannot serve: {reason}.")
    if names := dict.fromkeys(metric.name for each in work.to_score.values() for metric in each):
        work.remarks.append(
            f"{len(work.to_score):,} are scored from their stored labels, by {', '.join(names)}."
        )
    return work


def _trials(rows: list[dict[str, str]], is_served: bool) -> set[str]:
    return {row["trial"] for row in rows if bool(row.get("reference")) == is_served}
