"""The one runner: has a plan's missing trials served or run, and saves them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from data_prep.dataset import Dataset
from experiments.harness.config.overrides import overrides_of
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.execute.scheduling import Execution
from experiments.harness.identity import fingerprints
from experiments.harness.identity.wanted_trials import Wanted
from experiments.harness.reference.serving import save_served
from experiments.harness.store import provenance
from experiments.harness.store.folder import Store
from experiments.harness.store.requests import Request, recorded_config
from experiments.harness.survey import survey
from ksil.errors import Unavailable


@dataclass
class Problems:
    """What went wrong in a command, across its experiments."""

    skipped: dict[str, Unavailable] = field(default_factory=dict)
    failures: set[str] = field(default_factory=set)


class Completed(NamedTuple):
    """A plan's trials that could be run, by identity, and the request that records them."""

    trials: dict[str, Trial]
    request: Request | None


def run_plan(plan: Plan, problems: Problems) -> Completed:
    """Compute and save whatever the plan asks for that is not saved yet."""
    if not (found := survey(plan, problems.skipped)):
        return Completed({}, None)
    plan, wanted, work = found.plan, found.wanted, found.work
    request = Request(
        command=found.command,
        date=provenance.now(),
        overrides=overrides_of(plan),
        config=recorded_config(plan),
        columns=list(dict.fromkeys(n for trial in wanted.trials.values() for n in trial.settings)),
        groups=wanted.groups,
    )
    store = Store(plan.folder())
    entries = _manifest(plan, wanted, found.datasets) | found.findings
    store.update_manifest(entries | {"request": request})
    store.answers.add_planes({d.content_hash: d for d in wanted.data.values() if d.X.shape[1] == 2})
    save_served(store, list(work.served.values()))
    execution = Execution(plan, store, wanted, fingerprints.generation(found.command))
    problems.failures |= execution.run(work.to_fit, work.to_score, found.metrics)
    return Completed(wanted.trials, request)


def _manifest(plan: Plan, wanted: Wanted, datasets: dict[str, Dataset]) -> dict[str, Any]:
    by_name = {
        trial.dataset_spec.name: wanted.data[identity] for identity, trial in wanted.trials.items()
    }
    return {
        "config": recorded_config(plan),
        "commit": provenance.commit(),
        "packages": provenance.packages(),
        "machine": provenance.machine(),
        "datasets": {
            name: {
                "origin": data.origin,
                "content_hash": data.content_hash,
                **_sizes(data),
                "track": plan.dataset_choice.track(name, data.frame is not None),
            }
            for name, data in by_name.items()
        },
        # By hash too, since a sweep gives one name several sizes.
        "sizes": {data.content_hash: _sizes(data) for data in by_name.values()},
        "data_hashes": {key: data.content_hash for key, data in datasets.items()},
        "versions": wanted.versions,
    }


def _sizes(data: Dataset) -> dict[str, Any]:
    return {
        "rows": len(data.X),
        "columns": data.X.shape[1],
        "classes": data.n_classes,
        "class_counts": data.class_counts,
        "imbalance": round(data.imbalance, 3),
        "source_rows": data.n_source_rows or len(data.X),
    }
