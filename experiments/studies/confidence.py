"""Whether points with a higher margin are more often clustered rightly."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import before_umap, with_umap
from experiments.harness.config.trial import Fit, Measurements, Trial
from experiments.harness.results import Results
from ksil.metrics import accuracy

PERCENTILES = range(0, 100, 5)
_SPACES = {"original": (before_umap, "--", "before UMAP"), "umap": (with_umap, "-", "after UMAP")}


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        for space, (change, _, _) in _SPACES.items():
            yield replace(trial, dataset_spec=change(trial.dataset_spec), settings={"space": space})


def measure(trial: Trial, fit: Fit) -> Measurements:
    kept = [fit.margins >= threshold for threshold in np.percentile(fit.margins, PERCENTILES)]
    scores = [accuracy(fit.sample.y[rows], fit.labels[rows]) for rows in kept]
    return Measurements(
        {}, {"percentiles": pd.DataFrame({"percentile": PERCENTILES, "acc": scores})}
    )


def curves(results: Results) -> pd.DataFrame:
    return summarise(
        results.table("percentiles"), ["dataset", "method", "space", "percentile"], ["acc"]
    )


def draw(results: Results, output: Output) -> None:
    summary = curves(results)
    output.csv("summary", summary)
    figure, panels = figures.panels(len(results.datasets), 3, (3.2, 2.4))
    rows = []
    for (dataset, method, space), part in summary.groupby(
        ["dataset", "method", "space"], sort=False
    ):
        _, linestyle, words = _SPACES[space]
        label = f"{results.label(method)}, {words}"
        axes = panels[results.datasets.index(dataset)]
        figures.band(
            axes, part["percentile"], part, results.color(method), label, linestyle=linestyle
        )
        axes.set(title=dataset, xlabel="Percentile of s", ylabel="ACC of the points above it")
        rows.append(
            [dataset, label, *map(number, part.set_index("percentile")["mean"][[0, 50, 90]])]
        )
    header = ["Dataset", "Run", "All points", "Top half", "Top tenth"]
    output.table(
        "confidence",
        Table("ACC of the points with the highest margins", header, rows, "Means over seeds.", 2),
    )
    figures.legend(figure)
    caption = (
        "Means and 95% t-intervals over seeds. Clusters are matched to classes afresh on each "
        "subset."
    )
    output.figure("confidence", figure, caption)
