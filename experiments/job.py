"""One Hydra job: run or load each experiment that it names, then draw it."""

import re
from pathlib import Path
from typing import Any

from experiments.display.output import Output, draw
from experiments.harness import results, runner
from experiments.harness.errors import NoResults
from experiments.harness.plan import Plan, check_settings, resolve
from experiments.harness.store import Store
from ksil.cache import digest
from ksil.display.terminal import say

# These choose the folder or the machinery. Any other override makes a sweep's job distinct.
_NEUTRAL_KEYS = ("experiment", "protocol", "results_dir", "action", "n_jobs", "scheduler")


def run_job(unresolved: dict[str, Any], sweep_overrides: list[str], choice: str = "") -> list[str]:
    """Returns the reasons, if any, for which the command must exit with an error."""
    config = resolve(unresolved)
    check_settings(config)
    # Hydra's copy has the overrides, and only the catalogue's knows whose file it is.
    listed = config["catalogue"]["experiment"].get(choice or config["experiment"].get("name"), {})
    origin: Any = {key: listed[key] for key in listed.keys() & {"folder"}}
    plan, problems = Plan(config, config["experiment"] | origin), runner.Problems()
    plan.check()
    errors = []
    drawn: dict[str, Output] = {}
    for current in _expand(plan):
        try:
            if output := _draw(current, problems, drawn):
                drawn[current.name] = output
                _deliver(current, output, _job_folder(sweep_overrides))
        except NoResults as error:
            if current.name in plan.experiment.get("followed_by", []):
                say(str(error))
            else:
                errors.append(str(error))

    for name, reason in problems.skipped.items():
        say(f"Skipped {name}: {reason}")
    errors += [f"Failed: {failure}" for failure in sorted(problems.failures)]
    if problems.skipped and config["datasets"] is not None:
        errors.append(f"Datasets that you named were skipped: {', '.join(problems.skipped)}.")
    elif not drawn and not errors:
        errors.append("Nothing ran: every dataset was skipped.")
    return errors


def _expand(plan: Plan) -> list[Plan]:
    if "experiments" in plan.experiment:
        return list(map(plan.sibling, plan.experiment["experiments"]))
    sequels = plan.experiment.get("followed_by", []) if plan.config["datasets"] is None else []
    return [plan, *map(plan.sibling, sequels)]


def _draw(plan: Plan, problems: runner.Problems, drawn: dict[str, Output]) -> Output | None:
    if plan.study.build:  # It has no trials, and draws on other experiments' results.
        return plan.study.build(plan, drawn)
    if plan.config["action"] == "run":
        saved = results.select(plan, Store(plan.folder()), list(runner.run(plan, problems)))
        return None if saved.runs.empty else draw(saved)
    saved = results.load(plan)
    if saved.runs.empty:
        raise NoResults(plan.name, plan.command)
    if saved.is_borrowed:
        say(f"{plan.name}: no local results, so this shows the reference run.")
    return draw(saved)


def _deliver(plan: Plan, output: Output, job_folder: Path | None) -> None:
    output.show()
    output.save(plan.folder())
    if job_folder:
        output.save(plan.folder() / job_folder)
    say(f"Saved in {plan.folder() / (job_folder or '')}")


def _job_folder(overrides: list[str]) -> Path | None:
    distinct = ",".join(item for item in overrides if item.partition("=")[0] not in _NEUTRAL_KEYS)
    if not distinct:
        return None
    readable = re.sub(r"[^\w.,=-]+", "_", distinct)[:100]
    return Path("jobs") / f"{readable}-{digest(distinct)[:6]}"
