"""K-Sil from several initial temperatures."""

from collections.abc import Iterator

from experiments.display import figures
from experiments.display.ablations import draw_ranking, level_names
from experiments.display.output import Output
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Numbers
from experiments.harness.config.study import over_parameter
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

OPTIONS = {"values": Numbers}


def trials(plan: Plan) -> Iterator[Trial]:
    return over_parameter(plan, "temperature")


def draw(results: Results, output: Output) -> None:
    draw_ranking(results, output, level_names(results, "temperature", "τ0"), figures.LEVEL_COLORS)
