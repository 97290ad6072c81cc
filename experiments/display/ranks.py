"""Diagrams of mean ranks. What they say of significance is the paired tests' own verdict."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes

from experiments.display import figures
from experiments.display.comparison import ALPHA
from experiments.display.methods import MethodMarks
from experiments.display.output import Output
from experiments.display.standings import ARROWS, Standings
from experiments.harness.results import Results

RANKED_METRICS = ("ari", "nmi", "sil", "sil_exact")
CAPTION = (
    "1 is best. ↑ and ↓ mark a method as better or worse than the one in bold, and dots mark those "
    f"that cannot be told from it: Wilcoxon tests over the datasets at {ALPHA}, Holm-corrected."
)


def rank_panel(axes: Axes, standings: Standings, focus: str | None, marks: MethodMarks) -> None:
    outcomes = standings.against(focus)["outcome"] if focus in standings.scored else pd.Series()
    ranks = standings.ranks.mean()
    labels = {m: marks.label(m) + ARROWS.get(outcomes.get(m), "") for m in ranks.index}
    level = [focus, *outcomes.index[outcomes == "tie"]] if len(outcomes) else []
    colors = {label: standings.results.color(method) for method, label in labels.items()}
    figures.rank_diagram(axes, ranks.rename(labels), [labels[m] for m in level], colors)


def draw_ranks(results: Results, output: Output, focus: str | None) -> None:
    """A diagram and a Friedman test for each metric. They need 3 methods and 2 datasets."""
    every = (Standings.of(results, metric, results.methods) for metric in RANKED_METRICS)
    ranked = [each for each in every if len(each.scores) > 1 and len(results.methods) > 2]
    if not ranked:
        return
    focus = focus if focus in results.methods else results.methods[0]
    marks = MethodMarks.of(results, results.datasets, results.methods)
    figure, panels = figures.rank_panels(len(ranked), len(results.methods))
    rows = []
    for axes, standings in zip(panels, ranked, strict=True):
        ranks, metric = standings.ranks, standings.metric
        with np.errstate(invalid="ignore", divide="ignore"):  # All methods may tie everywhere.
            p = scipy.stats.friedmanchisquare(*ranks.to_numpy().T).pvalue
        rows += [(metric, m, rank, len(ranks), p) for m, rank in ranks.mean().sort_index().items()]
        rank_panel(axes, standings, focus, marks)
        axes.set_title(f"Mean rank by {results.metric_label(metric)}")
    output.csv(
        "friedman", pd.DataFrame(rows, columns=["metric", "method", "rank", "datasets", "p"])
    )
    output.figure("critical_difference", figure, f"{CAPTION} {marks.note}".strip())
