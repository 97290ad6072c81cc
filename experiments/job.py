"""One Hydra job: run or load each experiment that it names, then draw it."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.display.forecast import Forecast, forecast, show_forecast, total_time
from experiments.display.listing import show_catalogue
from experiments.display.output import Output, draw, drawing_key, recall
from experiments.harness import runner
from experiments.harness.config.overrides import (
    NEUTRAL_KEYS,
    command_for,
    key_of,
    overrides_of,
    shaping,
)
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import parse_names
from experiments.harness.config.study import check_experiment, check_settings, study_of
from experiments.harness.errors import NoResults
from experiments.harness.exchange import export_results, merge_results
from experiments.harness.results import Results, load, of_requests, saved_plan
from experiments.harness.store import Store
from ksil.support.cache import digest
from ksil.support.terminal import say, tell
from ksil.tables.table import listed

# The actions that concern no one experiment.
_ERRANDS = {"list": show_catalogue, "export": export_results, "merge": merge_results}


@dataclass
class Receipt:
    """What a job tells the command that launched it, which may be another process."""

    errors: list[str] = field(default_factory=list)
    pooled: list[list[str]] = field(default_factory=list)  # results_dir, experiment and protocol.
    score: float = float("nan")  # For a sweeper.


def perform(config: Any) -> Receipt:
    """Do what a resolved config asks for. Its `launch` tells of the command line."""
    launch = config["launch"]
    check_settings(config)
    if errand := _ERRANDS.get(config["action"]):
        errand(config)
        return Receipt()
    # Hydra's copy has the overrides, and only the catalogue's knows whose file it is.
    entry = config["catalogue"]["experiment"].get(launch.get("experiment"), {})
    plan = Plan(
        config, config["experiment"] | {key: entry[key] for key in entry.keys() & {"folder"}}
    )
    check_experiment(plan)
    job = _Job(_job_folder(overrides_of(plan)) if launch["is_sweep"] else None)
    errors = job.receipt.errors
    for current in _expand(plan):
        try:
            job.carry_out(current)
        except NoResults as error:
            if current.name in plan.experiment.get("followed_by", []):
                say(str(error))
            else:
                errors.append(str(error))

    if len(job.forecasts) > 1:
        tell(f"In all: {total_time(plan, [each for part in job.forecasts for each in part])}")

    problems = job.problems
    by_cause = defaultdict(list)
    for name, reason in problems.skipped.items():
        by_cause[reason.cause].append(name)
    for names in by_cause.values():
        say(f"Skipped {listed(names, 8)}: {problems.skipped[names[0]]}")
    errors += [f"Failed: {failure}" for failure in sorted(problems.failures)]
    # A pattern such as jeon/* asks for those that can be had.
    named = [word for word in parse_names(config["datasets"]) if "*" not in word]
    missed = []
    if named and problems.skipped:
        missed = [n for n in plan.with_config(datasets=named).datasets if n in problems.skipped]
    if missed:
        errors.append(f"Datasets that you named were skipped: {listed(missed, 20)}.")
    elif not job.has_shown and not errors:
        errors.append("Nothing ran: every dataset was skipped.")
    return job.receipt


def pool(command: str, results_dir: str, experiment: str, protocol: str) -> None:
    """Draw all that the jobs of a sweep asked for as one."""
    plan = saved_plan(results_dir, experiment, protocol)
    store = Store(plan.folder())
    asked = [r for r in store.manifest()["requests"] if r["command"] == command]
    plan = Plan(plan.with_config(method={}, metric={}).config, asked[-1]["config"]["experiment"])
    saved = of_requests(plan, store, asked)
    if not saved.runs.empty:
        _deliver(draw(saved), plan.folder())


def _expand(plan: Plan) -> list[Plan]:
    if "experiments" in plan.experiment:
        names = plan.experiment["experiments"]
        unsuited = [name for name in plan.experiment.get("need_own_datasets", []) if name in names]
        if unsuited and plan.config["datasets"] is not None:
            say(f"With datasets=, {plan.name} leaves out {listed(unsuited, 8)}. Run it by itself.")
            names = [name for name in names if name not in unsuited]
        return list(map(plan.sibling, names))
    sequels = plan.experiment.get("followed_by", []) if plan.config["datasets"] is None else []
    return [plan, *map(plan.sibling, sequels)]


class _Job:
    """A job of a sweep draws into a `subfolder` of its own, and leaves the top to `pool`."""

    def __init__(self, subfolder: Path | None) -> None:
        self.subfolder = subfolder
        self.receipt = Receipt()
        self.problems = runner.Problems()
        self.drawn: dict[str, Output] = {}
        self.forecasts: list[list[Forecast]] = []
        self.has_shown = False

    def carry_out(self, plan: Plan) -> None:
        if plan.config["action"] == "plan":
            self._foresee(plan)
            return
        folder = plan.folder() / (self.subfolder or "")
        key = ""
        if study_of(plan).build:  # It has no trials, and draws on other experiments' results.
            output = study_of(plan).build(plan, self.drawn)
        elif plan.config["action"] == "plot":
            output = draw(_load(plan))
        else:
            saved = self._run(plan)
            if saved is None or saved.runs.empty:
                return
            key = drawing_key(saved)
            if unchanged := recall(folder, key):
                self.has_shown = True
                unchanged.show()
                say(f"Up to date in {folder}")
                return
            output = draw(saved)
        self.drawn[plan.name] = output
        self.has_shown = True
        _deliver(output, folder, key, is_shown=not (self.subfolder and key))

    def _foresee(self, plan: Plan) -> None:
        if study_of(plan).build:
            tell(f"{plan.name} fits nothing: it draws on the results of others.")
        elif work := runner.find_work(plan, self.problems.skipped):
            by_method = forecast(work)
            show_forecast(plan, by_method)
            self.forecasts.append(list(by_method.values()))
        else:
            return
        self.has_shown = True

    def _run(self, plan: Plan) -> Results | None:
        if (saved := runner.run_plan(plan, self.problems)) is None:
            return None
        if self.subfolder:
            self.receipt.pooled.append([str(plan.config["results_dir"]), plan.name, plan.protocol])
        if not self.has_shown:
            self.receipt.score = _score(saved)
        return saved


def _load(plan: Plan) -> Results:
    saved = load(plan)
    if saved.runs.empty:
        raise NoResults(plan.name, command_for(plan))
    if saved.is_borrowed:
        say(f"{plan.name}: no local results, so this shows the reference run.")
    made_with = (shaping(request["overrides"]) for request, _ in saved.selection.chosen)
    if given := dict.fromkeys(
        f"{key}={value}" for each in made_with for key, value in each.items()
    ):
        say(f"{plan.name}: these are the latest results, which were run with {' '.join(given)}.")
    return saved


def _score(saved: Results) -> float:
    """The mean over datasets for the methods that the command changes, or else for all."""
    keys = shaping(overrides_of(saved.plan))
    bases = saved.runs["method"].map(
        {name: base for name, (base, _) in saved.selection.variants.items()}
    )
    changed = bases.isin([key.split(".")[1] for key in keys if key.startswith("method.")])
    runs = saved.runs[changed] if changed.any() else saved.runs
    if runs.empty or not saved.failures.empty:
        return float("nan")
    return float(runs.groupby("dataset")[saved.plan.config["objective"]].mean().mean())


def _deliver(output: Output, folder: Path, key: str = "", is_shown: bool = True) -> None:
    output.save(folder, key)  # First, in case standard output is a pipe that has closed.
    if is_shown:
        output.show()
    say(f"Saved in {folder}")


def _job_folder(overrides: list[str]) -> Path | None:
    distinct = ",".join(item for item in overrides if key_of(item) not in NEUTRAL_KEYS)
    if not distinct:
        return None
    readable = re.sub(r"[^\w.,=-]+", "_", distinct)[:100]
    return Path("jobs") / f"{readable}-{digest(distinct)[:6]}"
