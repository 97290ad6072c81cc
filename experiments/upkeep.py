"""Keeps the reference run up to date, an experiment at a time. `scripts/reference` calls it.

Only its scores are committed. So it can be stopped, committed and resumed in another checkout, and
its tables and pages are drawn where they are wanted.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from experiments.harness import packing
from experiments.harness.config.catalogue import default_config
from experiments.harness.config.plan import Plan
from experiments.harness.errors import UsageError
from experiments.harness.identity import Identity, metric_definitions
from experiments.harness.results import REFERENCE_ROOT, saved_plan
from experiments.harness.store import Store, trials_of
from ksil.support.terminal import command_output, say

_RUN = Path(__file__).parents[1] / "run.py"
_FURTHER = [("main_table", "text")]  # Besides `experiment=all` under the published protocol.


def parts(names: list[str]) -> list[tuple[str, str]]:
    """Each experiment of the reference with its protocol, or those that are named."""
    every = default_config()["catalogue"]["experiment"]["all"]["experiments"]
    if unknown := [name for name in names if name not in every]:
        raise UsageError(f"The reference has no '{unknown[0]}'. Choose from: {', '.join(every)}.")
    found = [*_FURTHER, *((name, "published") for name in every)]
    return [part for part in found if part[0] in (names or every)]


def update(folder: Path, experiment: str, protocol: str, overrides: list[str]) -> bool:
    """Fit what is stale or missing, and say whether all went well.

    With `overrides` only a part may have been asked for, so then no row is removed.
    """
    plan = saved_plan(folder, experiment, protocol)
    store = Store(plan.folder())
    if "action=plan" not in overrides:
        _vouch_for_scores(plan, store)
    own = ["experiment.followed_by=[]"] if plan.experiment.get("followed_by") else []
    own += ["split=all"] if plan.experiment.get("reuse") else []
    is_well = _run(folder, experiment, protocol, ["reuse=false", *own, *overrides])
    if store.manifest()["requests"] and not overrides:
        prune(store)
    return is_well


def _run(folder: Path, experiment: str, protocol: str, overrides: list[str]) -> bool:
    place = os.path.relpath(folder)  # The manifest records it, and is committed.
    words = [f"experiment={experiment}", f"protocol={protocol}", f"results_dir='{place}'"]
    return subprocess.run([sys.executable, _RUN, *words, *overrides], check=False).returncode == 0


def _vouch_for_scores(plan: Plan, store: Store) -> None:
    """Record the metrics that scored the rows without labels, so that those need no new fit."""
    metrics = metric_definitions(plan)
    if "datasets" not in plan.experiment or store.manifest().get("metrics") == metrics:
        return
    labelled = store.answers.scorings()
    store.remove({r["trial"] for r in store.rows() if Identity.of_row(r)} - labelled.keys())
    store.update_manifest({"metrics": metrics})


def prune(store: Store) -> None:
    """Remove all that the latest command did not ask for, but on datasets that it had to skip."""
    *earlier, latest = store.manifest()["requests"]
    asked = {trial for group in latest["groups"] for _, trial in trials_of(group)}
    saved = {row["trial"] for row in store.rows() + store.rows("failures")}
    if not asked <= saved:
        return
    skipped = set(latest["config"]["datasets"]) - {group["dataset"] for group in latest["groups"]}
    requests = [
        request | {"groups": groups}
        for request in earlier
        if (groups := [group for group in request["groups"] if group["dataset"] in skipped])
    ]
    groups = [group for request in [*requests, latest] for group in request["groups"]]
    store.remove(saved - {trial for group in groups for _, trial in trials_of(group)})
    store.edit_manifest(lambda manifest: manifest | {"requests": [*requests, latest]})


def draw(folder: Path) -> bool:
    """Draw each experiment whose scores are in this copy of the reference.

    Those that have datasets of the test split are also drawn for it, under `test/`.
    """
    jobs: dict[tuple[Path, str, str], list[str]] = defaultdict(list)
    for name, protocol in parts([]):
        plan = saved_plan(folder, name, protocol)
        if "datasets" not in plan.experiment or (plan.folder() / "runs.csv").exists():
            jobs[folder, protocol, "development"].append(name)
        if "test" in map(plan.dataset_choice.split, Store(plan.folder()).manifest()["datasets"]):
            shutil.copytree(plan.folder(), plan.folder(folder / "test"))
            jobs[folder / "test", protocol, "test"].append(name)
    outcomes = [
        _run(
            root,
            "all",
            protocol,
            ["action=plot", f"split={split}", f"experiment.experiments=[{','.join(names)}]"],
        )
        for (root, protocol, split), names in jobs.items()
    ]
    return all(outcomes)


@command_output()
def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/reference", description=__doc__)
    parser.add_argument("words", nargs="*", help="experiments (default: all), and any key=value")
    parser.add_argument("--draw", type=Path, metavar="DIR", help="only draw this copy of it")
    args = parser.parse_args()
    if args.draw:
        sys.exit(not draw(args.draw.absolute()))
    overrides = [word for word in args.words if "=" in word]
    try:
        chosen = parts([word for word in args.words if "=" not in word])
        failed = [part for part in chosen if not update(REFERENCE_ROOT, *part, overrides)]
        if "action=plan" not in overrides:
            packing.ship(REFERENCE_ROOT)
    except UsageError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. What has been fitted is saved, and the same command goes on from there.")
    if failed:
        say(f"These had errors, which stand above: {', '.join(name for name, _ in failed)}.")
        sys.exit(1)


if __name__ == "__main__":
    main()
