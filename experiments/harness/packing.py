"""Makes the shipped scores from a finished run: `python -m experiments.harness.packing DIR`."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from data_prep import suites
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.method import Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import planned_trials
from experiments.harness.config.trial import dataset_key
from experiments.harness.errors import UsageError
from experiments.harness.execute.scoring import Metric
from experiments.harness.identity import fingerprints
from experiments.harness.identity.wanted_trials import identify, method_fingerprint
from experiments.harness.query.saved import saved_plan
from experiments.harness.reference import file, keys
from experiments.harness.store.csv_files import ORIGIN
from experiments.harness.store.folder import Store
from experiments.harness.survey import prepare_all, sketches_of
from ksil import __version__
from ksil.support.terminal import command_output, say

_COMMONPLACE = ("joblib", "llvmlite", "numba", "numpy", "pandas", "scipy", "threadpoolctl")


def pack(results_dir: str | Path) -> None:
    """Ship the current trials of each experiment that has `reuse: true`.

    A trial is current if a run would take it as saved, so the data and packages must be at hand.
    """
    fingerprints.refresh()
    experiments = default_config()["catalogue"]["experiment"]
    names = [name for name, entry in experiments.items() if entry.get("reuse")]
    plans = [saved_plan(results_dir, name, "published") for name in names]
    sections = {p.name: _section(p) for p in plans if (p.folder() / "runs.csv").exists()}
    if not sections:
        raise UsageError(f"{results_dir} holds no results of {' or '.join(names)}.")
    file.write_sections(sections)
    say(f"Saved {file.PATH} ({file.PATH.stat().st_size / 1e3:,.0f} kB)")


def _section(plan: Plan) -> file.Section:
    store = Store(plan.folder())
    manifest, runs = store.manifest(), store.csv_file()
    if tables := store.further_tables():
        raise UsageError(f"{plan.name} saves {', '.join(tables)}, and only scores can be shipped.")
    records = runs.records() + store.csv_file("failures").records()
    rows = {row["trial"]: row for row in records if not row.get("reference")}
    plan = _as_it_ran(plan, manifest.get("config", {}), list(rows.values()))
    trials = planned_trials(plan) if plan.saved_seeds else []
    wanted = identify(plan, trials, prepare_all(trials, {}))
    current = {identity: trial for identity, trial in wanted.trials.items() if identity in rows}
    if not (current and _has_current_scores(plan, manifest)):
        raise UsageError(f"{store.folder} has no current fits. Run it again with reuse=false.")

    columns = [n for n in runs.header if n not in (*ORIGIN, "trial") and not n.startswith("param_")]
    section = file.Section(
        columns=columns,
        methods=sorted({trial.method.name for trial in current.values()}),
        metrics={name: keys.metric_key(entry) for name, entry in plan.config["metric"].items()},
        defaults=manifest["defaults"],
    )
    codes, sketches = keys.CodeKeys(plan), sketches_of(wanted)
    for identity, trial in current.items():
        row, data = rows[identity], wanted.data[identity]
        section.sketches[dataset_key(trial.dataset_spec)] = sketches[data.content_hash]
        cells = [row.get(name, "") for name in columns]
        entry = file.Entry(codes.of(trial), _versions(trial.method), cells, row.get("cause", ""))
        section.entries[keys.slot(trial)] = entry
    n_lacking = len(wanted.trials) - len(current)
    say(f"{plan.name}: {len(current):,} trials are packed, and {n_lacking:,} are missing or stale.")
    return section


def _as_it_ran(plan: Plan, config: dict[str, Any], rows: list[dict[str, str]]) -> Plan:
    """The plan for the built-in datasets and methods that have rows, with those rows' seeds."""
    known = {*plan.config["dataset"], *suites.all_members()}
    seeds = defaultdict(set)
    for row in rows:
        if row["dataset"] in known:
            seeds[row["dataset"]].add(int(row["seed"]))
    methods = sorted({row["method"] for row in rows} & set(plan.config["method"]))
    settings = {key: config[key] for key in ("max_rows", "threads") if key in config}
    experiment: Any = plan.experiment | {"datasets": list(seeds), "methods": list(methods)}
    saved_seeds = {name: sorted(each) for name, each in seeds.items()}
    return Plan(plan.with_config(reuse=False, **settings).config, experiment, saved_seeds)


def _has_current_scores(plan: Plan, manifest: dict[str, Any]) -> bool:
    now = {name: Metric.of(name, entry).version for name, entry in plan.config["metric"].items()}
    return any(now.items() <= then.items() for then in manifest["versions"].values())


def _versions(method: Method) -> str:
    found = method_fingerprint(method)
    sources = fingerprints.sources_in(found)
    packages = {"ksil": __version__} if sources else {}
    packages |= {name: found[name] for name in sorted(found.keys() - sources.keys())}
    telling = [name for name in packages if name not in _COMMONPLACE] or list(packages)
    return ", ".join(f"{name} {packages[name]}" for name in telling) or "unknown versions"


@command_output()
def main() -> None:
    parser = argparse.ArgumentParser(description="Ship a finished run's scores in the package.")
    parser.add_argument("results_dir")
    try:
        pack(parser.parse_args().results_dir)
    except UsageError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
