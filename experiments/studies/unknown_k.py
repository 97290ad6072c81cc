"""The leaderboard when no method is told k, with how near each comes to the true one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.display import leaderboard
from experiments.display.output import Output
from experiments.display.standings import TrackBoard
from experiments.display.summary import mark_best
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Selector
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

OPTIONS = leaderboard.OPTIONS | {"selector": Selector}
_FAR_OFF = 3
_SELECTORS = {"silhouette": "Silhouette", "bic": "BIC", "own": "Its own"}


def _selector(plan: Plan, method: str) -> str:
    return plan.config["method"][method].get("selector", plan.options["selector"])


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        yield replace(trial, selector=_selector(plan, trial.method.name))


def k_errors(results: Results) -> pd.DataFrame:
    """For each method: means over seeds, and then over the datasets on which it has results."""
    sizes = results.store.manifest()["datasets"]
    runs = results.runs.assign(found=pd.to_numeric(results.runs["clusters_found"]).clip(lower=1))
    errors = [
        np.abs(np.log2(found / np.array(sizes[name].get("class_counts", sizes[name]["classes"]))))
        .min()
        .round(9)
        for name, found in zip(runs["dataset"], runs["found"], strict=True)
    ]
    runs = runs.assign(error=errors, is_far_off=np.greater(errors, round(np.log2(_FAR_OFF), 9)))
    by_dataset = runs.groupby(["method", "dataset"]).agg(
        log2_error=("error", "mean"),
        exact=("error", lambda each: (each == 0).mean()),
        far_off=("is_far_off", "mean"),
        seeds_agree=("found", lambda each: float(each.nunique() == 1) if len(each) > 1 else np.nan),
    )
    return by_dataset.groupby("method").mean()


def _k_table(board: TrackBoard) -> Table:
    errors = k_errors(board.results).reindex(board.methods)
    columns = [
        mark_best(values, name in ("log2_error", "far_off"), 2) for name, values in errors.items()
    ]
    rows = [
        [board.marks.label(method), _SELECTORS[_selector(board.results.plan, method)], *cells]
        for method, *cells in zip(board.methods, *columns, strict=True)
    ]
    header = ["Method", "Selector", "Error in log2 k", "Exact", f"Off by over {_FAR_OFF}×"]
    note = (
        "An error of 1 is twice or half the true k; noise is not counted as a cluster. The other "
        "figures are shares of the datasets. Every search tries each k from 2 to 10, and then "
        "steps of 30% towards twice the root of the rows, for as long as larger ones keep up."
    )
    title, label = board.track.heading("The k that was found"), board.track.latex_label("k")
    return Table(title, [*header, "Seeds agree"], rows, note, n_keys=2, label=label)


def draw(results: Results, output: Output) -> None:
    boards = leaderboard.draw_leaderboard(results, output, {"k": _k_table})
    parts = [k_errors(board.results).assign(track=board.track.key) for board in boards]
    output.csv("k", pd.concat(parts).reset_index())
