"""One Hydra job: run or load each experiment that it names, then draw it."""

import re
from pathlib import Path

from data_prep.cache import digest
from experiments.display.console import say
from experiments.display.output import Output
from experiments.harness import results, runner
from experiments.harness.errors import UsageError
from experiments.harness.plan import Config, Plan, check_settings
from experiments.harness.store import Store

# These choose the folder or the machinery. Any other override makes a sweep's job distinct.
_NEUTRAL_KEYS = ("experiment", "protocol", "results_dir", "action", "n_jobs")


def run_job(config: Config, sweep_overrides: list[str]) -> list[str]:
    """Returns the reasons, if any, for which the command must exit with an error."""
    check_settings(config)
    plan, problems = Plan(config, config["experiment"]), runner.Problems()
    plans = [plan]
    errors, drawn = [], 0
    for current in plans:
        try:
            drawn += _produce(current, problems, _job_folder(sweep_overrides))
        except _NoResults as error:
            errors.append(str(error))

    for name, reason in problems.skipped.items():
        say(f"Skipped {name}: {reason}")
    errors += [f"Failed: {failure}" for failure in sorted(problems.failures)]
    if problems.skipped and config["datasets"] is not None:
        errors.append(f"Datasets that you named were skipped: {', '.join(problems.skipped)}.")
    elif not drawn and not errors:
        errors.append("Nothing ran: every dataset was skipped.")
    return errors


class _NoResults(UsageError):
    def __init__(self, plan: Plan) -> None:
        super().__init__(
            f"No saved results of {plan.name} match these settings. Make them with: {plan.command}"
        )


def _produce(plan: Plan, problems: runner.Problems, job_folder: Path | None) -> bool:
    if plan.config["action"] == "run":
        saved = results.select(plan, Store(plan.folder()), list(runner.run(plan, problems)))
        if saved.runs.empty:
            return False
    else:
        saved = results.load(plan)
        if saved.runs.empty:
            raise _NoResults(plan)
        if saved.store.folder != plan.folder():
            say(f"{plan.name}: no local results, so this shows the reference run.")
    output = Output(saved.caveat)
    plan.study.draw(saved, output)
    output.show()
    output.save(plan.folder())
    if job_folder:
        output.save(plan.folder() / job_folder)
    say(f"Saved in {plan.folder() / (job_folder or '')}")
    return True


def _job_folder(overrides: list[str]) -> Path | None:
    distinct = ",".join(item for item in overrides if item.partition("=")[0] not in _NEUTRAL_KEYS)
    if not distinct:
        return None
    readable = re.sub(r"[^\w.,=-]+", "_", distinct)[:100]
    return Path("jobs") / f"{readable}-{digest(distinct)[:6]}"
