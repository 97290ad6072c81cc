"""Weights from the margin, against weights from a or b alone."""

from experiments.display.ablations import draw_ranking
from experiments.display.output import Output
from experiments.harness.results import Results


def draw(results: Results, output: Output) -> None:
    colors = list(map(results.color, results.methods))
    draw_ranking(results, output, results.runs["method"].map(results.label), colors)
