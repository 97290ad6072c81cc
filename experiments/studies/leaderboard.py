"""Many methods on many datasets: who is ahead, by how much, how surely, and at what cost."""

from experiments.display import leaderboard
from experiments.display.output import Output
from experiments.harness.results import Results

OPTIONS = leaderboard.OPTIONS


def draw(results: Results, output: Output) -> None:
    leaderboard.draw_leaderboard(results, output)
