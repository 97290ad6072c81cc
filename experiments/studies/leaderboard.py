"""Many methods on many datasets: who is ahead, by how much, how surely, and at what cost."""

from collections.abc import Iterator
from dataclasses import replace

from data_prep.dataset import RECIPE, DatasetSpec
from experiments.display import leaderboard
from experiments.display.output import Output
from experiments.harness.config.method import ALL_ROWS, PART, PREPARED, Method
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Flag
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results
from ksil.preprocessing.steps import PREPARATIONS

OPTIONS = leaderboard.OPTIONS | {PREPARED: Flag, ALL_ROWS: Flag}


def trials(plan: Plan) -> Iterator[Trial]:
    yield from plan.grid()
    if plan.config["methods"] or plan.config["steps"] is not None:
        return
    names = plan.methods
    for dataset in plan.datasets:
        usual = plan.dataset_spec(dataset)
        seeds = plan.seeds(dataset)[: plan.options.get("grid_seeds")]
        for part, spec in _parts(plan, usual).items():
            settings = {} if spec == usual else {PART: part}  # Then the usual trials serve.
            for name in names:
                method = replace(plan.method(name, dataset), variant={PART: part})
                if _takes_part(plan, method, part):
                    yield from (Trial(spec, method, seed, settings) for seed in seeds)


def _parts(plan: Plan, usual: DatasetSpec) -> dict[str, DatasetSpec]:
    """A dataset's further forms."""
    parts = {}
    if plan.options.get(PREPARED) and plan.dataset_choice.track(usual.name) != "shapes":
        is_prepared = usual.encoder and usual.steps == PREPARATIONS.get(usual.encoder["kind"])
        parts[PREPARED] = usual if is_prepared else replace(usual, steps=[RECIPE])
    # To embed all rows is dear, and whoever gives max_rows= wants no more than that.
    is_open = usual.max_rows and not (usual.encoder or plan.config["max_rows"])
    if plan.options.get(ALL_ROWS) and is_open:
        own_limit = plan.dataset_choice.settings(usual.name).get("max_rows")
        parts[ALL_ROWS] = replace(usual, max_rows=own_limit)
    return parts


def _takes_part(plan: Plan, method: Method, part: str) -> bool:
    if part == PREPARED:
        return method.input == "matrix"  # One that is given the table prepares it itself.
    return plan.config["method"][method.name].get("scales", False)


def draw(results: Results, output: Output) -> None:
    leaderboard.draw_leaderboard(results, output)
