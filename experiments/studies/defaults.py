"""Ways to choose among restarts, and among representations, without labels.

Every candidate is given to both K-Sil and k-means, so that a gain is credited to its cause.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from data_prep.dataset import DatasetSpec
from data_prep.prepare import prepare_dataset
from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import mark_best, number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Name
from experiments.harness.config.study import without_protocol
from experiments.harness.config.trial import Fit, Measurements, Trial
from experiments.harness.results import Results
from ksil.core.points import SELECTIONS
from ksil.preprocessing.neighbour_graph import modularity, nearest_rows
from ksil.preprocessing.steps import REPRESENTATIONS, UMAP_ROWS

_KEYS = ["dataset", "method", "seed"]
_BASELINE = "10 restarts by inertia"
_graphs: dict[str, np.ndarray] = {}
OPTIONS = {"select_by": Name, "finalist": Name}


def trials(plan: Plan) -> Iterator[Trial]:
    restarts = [(1, "inertia"), *((10, selection) for selection in SELECTIONS)]
    for trial in plan.grid():
        plain = without_protocol(trial.dataset_spec, plan)
        for name, further in REPRESENTATIONS.items():
            searches = [(10, plan.options["select_by"])] if further else restarts
            for n_init, select_by in searches:
                settings = {"n_init": n_init, "select_by": select_by}
                spec = replace(plain, steps=plain.steps + further)
                method = trial.method.with_params(**settings)
                settings |= {"representation": name}
                yield replace(trial, dataset_spec=spec, method=method, settings=settings)


def measure(trial: Trial, fit: Fit) -> Measurements:
    kept = len(trial.dataset_spec.steps) - len(REPRESENTATIONS[trial.settings["representation"]])
    graph = _graph(replace(trial.dataset_spec, steps=trial.dataset_spec.steps[:kept]))
    return Measurements({"modularity": modularity(graph, fit.labels), "rows": len(fit.labels)}, {})


def _graph(spec: DatasetSpec) -> np.ndarray:
    dataset = prepare_dataset(spec)
    if dataset.content_hash not in _graphs:
        _graphs[dataset.content_hash] = nearest_rows(dataset.X, neighbours=10)
    return _graphs[dataset.content_hash]


def candidates(results: Results) -> pd.DataFrame:
    """The run that each candidate picks, for each dataset, method and seed."""
    runs = results.runs
    plain = runs[runs["representation"] == "as-is"]
    picked = {"1 start": plain[plain["n_init"] == 1]}
    for selection in SELECTIONS:
        picked[f"10 restarts by {selection}"] = plain[
            (plain["n_init"] == 10) & (plain["select_by"] == selection)
        ]

    pool = runs[(runs["n_init"] == 10) & (runs["select_by"] == results.plan.options["select_by"])]
    kind = pool["representation"]
    is_sized = pool["rows"].between(*UMAP_ROWS)

    def best(rows: pd.DataFrame, column: str) -> pd.DataFrame:
        return rows.loc[rows.groupby(_KEYS)[column].idxmax()]

    picked |= {
        "PCA always": pool[kind == "pca"],
        "UMAP always": pool[kind == "umap"],
        "UMAP if mid-sized": pool[kind == np.where(is_sized, "umap", "as-is")],
        "Highest margin": best(pool, "sil"),
        "Highest modularity": best(pool, "modularity"),
        "Highest modularity if mid-sized": best(pool[is_sized | (kind == "as-is")], "modularity"),
        "Best by the labels (a ceiling)": best(pool, "ari"),
    }
    return pd.concat(picked, names=["candidate", None]).reset_index("candidate")


def draw(results: Results, output: Output) -> None:
    picked = candidates(results)
    options = results.plan.options
    output.csv("summary", summarise(picked, ["candidate", "dataset", "method"], ["ari", "nmi"]))
    means = picked.groupby(["candidate", "method", "dataset"], sort=False)["ari"].mean().unstack()
    baseline = means.loc[_BASELINE, results.methods[0]]
    rows = []
    for candidate in picked["candidate"].unique():
        rows.append([candidate])
        for method in results.methods:
            gain = means.loc[candidate, method] - baseline
            record = f"{(gain > 0.01).sum()} / {(gain < -0.01).sum()}"
            mean = means.loc[candidate, method].mean()
            rows[-1] += [number(mean), number(gain.mean(), sign="+"), record]
    header = [
        "Candidate",
        *(cell for m in results.methods for cell in (results.label(m), "Gain", "Up / down")),
    ]
    note = (
        f"Mean ARI over {len(baseline)} datasets. Gains are over "
        f"{results.label(results.methods[0])} "
        f"with {_BASELINE} on the data as it is; up and down count the datasets that move by over "
        f"0.01. Representations use 10 restarts by {options['select_by']}. Mid-sized is "
        "{:,} to {:,} rows.".format(*UMAP_ROWS)
    )
    output.table("candidates", Table(results.plan.title, header, rows, note))

    finalist = options["finalist"]
    columns = [
        (candidate, method) for candidate in (_BASELINE, finalist) for method in results.methods
    ]
    rows = [[name, *mark_best(means.loc[columns, name])] for name in results.datasets]
    rows.append(["Mean", *mark_best(means.loc[columns].mean(axis=1))])
    header = [
        "Dataset",
        *(f"{results.label(method)}, {candidate}" for candidate, method in columns),
    ]
    output.table("finalist", Table("ARI of the finalist", header, rows, "Means over seeds."))

    figure, panels = figures.dataset_panels(2, len(results.datasets), row=0.3)
    for axes, candidate in zip(panels, (_BASELINE, finalist), strict=True):
        summary = summarise(
            picked[picked["candidate"] == candidate], ["dataset", "method"], ["ari"]
        )
        series = {results.label(m): summary[summary["method"] == m] for m in results.methods}
        figures.by_dataset(
            axes, results.datasets, series, list(map(results.color, results.methods))
        )
        axes.set(title=candidate, xlabel="ARI", xlim=(-0.05, 1))
    figures.legend(figure)
    output.figure("finalist", figure, "Means and 95% t-intervals over seeds.")
