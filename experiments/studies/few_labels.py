"""What a few rows of known class are worth: the ARI on the other rows, by their number."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import Annotated

import msgspec
import numpy as np
import pandas as pd

from baselines.few_labels import EXAMPLE
from data_prep.dataset import Dataset
from experiments.display import figures
from experiments.display.comparison import bootstrap_intervals
from experiments.display.output import Output
from experiments.display.summary import mark_best, number
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Sample, Trial
from experiments.harness.errors import UsageError
from experiments.harness.results import Results
from experiments.studies.altered_tables import finished, table_specs

_Count = Annotated[int, msgspec.Meta(ge=1)]
OPTIONS = {
    "examples": Annotated[list[_Count], msgspec.Meta(min_length=1), "a list of counts from 1 up"],
    "headline": Annotated[_Count, "a count from 1 up"],
    "unaided": Annotated[list[str], "a list of methods"],
}


def _headline(counts: list[int], plan: Plan) -> int:
    return min(counts, key=lambda count: abs(count - plan.options["headline"]))


def trials(plan: Plan) -> Iterator[Trial]:
    counts, specs = plan.options["examples"], table_specs(plan, "examples")
    for planned in plan.grid():
        trial, name = (
            replace(planned, dataset_spec=specs[planned.dataset_spec.name]),
            planned.method.name,
        )
        if name in plan.options["unaided"]:
            selector = plan.config["method"][name].get("selector", "silhouette")
            perturbation = trial.seed, _headline(counts, plan), False
            yield replace(
                trial, selector=selector, settings={"examples": 0}, perturbation=perturbation
            )
        elif trial.method.input != "dataframe":
            raise UsageError(
                f"{name} cannot see the examples. Give it `input: dataframe`, and have it read the "
                f"column `{EXAMPLE}`, or list it in experiment.unaided."
            )
        else:
            for count in counts:
                perturbation = trial.seed, count, True
                yield replace(trial, settings={"examples": count}, perturbation=perturbation)


def perturb(trial: Trial, dataset: Dataset) -> Sample:
    """The examples come last, where they are not scored. More of them include the fewer."""
    assert dataset.frame is not None
    (seed, count, is_shown), y = trial.perturbation, dataset.y
    rng = np.random.default_rng([seed, zlib.crc32(trial.dataset_spec.name.encode())])
    members = (rng.permutation(np.flatnonzero(y == each)) for each in np.unique(y[y >= 0]))
    examples = np.concatenate([own[: min(count, max(len(own) // 2, 1))] for own in members])
    others = np.setdiff1d(np.arange(len(y)), examples)
    rows = np.r_[others, examples]
    frame = dataset.frame.iloc[rows].reset_index(drop=True)
    if is_shown:
        frame = frame.rename(columns={EXAMPLE: f"{EXAMPLE}_2"})
        frame[EXAMPLE] = np.r_[np.full(len(others), np.nan), y[examples]]
    return Sample(dataset.X[rows], y[others], frame)


def _with_interval(values: pd.DataFrame) -> pd.DataFrame:
    """Each row's mean over the datasets, and its bootstrap interval."""
    low, high = bootstrap_intervals(values.T).to_numpy().T
    figures = {"mean": values.mean(axis=1), "ci_low": low, "ci_high": high}
    return pd.DataFrame(figures | {"datasets": values.shape[1]})


def draw(results: Results, output: Output) -> None:
    scores = results.runs.groupby(["method", "examples", "dataset"])["ari"].mean().unstack()
    scores = finished(scores, results)
    if scores.empty:
        raise UsageError("No dataset has all of its trials yet. Run the experiment to its end.")
    summary, methods = _with_interval(scores), [m for m in results.methods if m in scores.index]
    output.csv("summary", summary.reset_index())
    output.csv("datasets", scores.stack().rename("ari").reset_index())

    means = summary["mean"].unstack().reindex(methods)
    cells = [
        [cell if cell != "n/a" else "" for cell in mark_best(list(own))] for _, own in means.items()
    ]
    rows = list(map(list, zip(map(results.label, methods), *cells, strict=True)))
    note = (
        f"On the other rows of {scores.shape[1]} dataset(s). A class gives at most half its rows."
    )
    if len(results.failures):
        note += " A method that failed at every seed scores 0 there."
    header = ["Method", *(f"{count} of each" if count else "None" for count in means)]
    output.table("ari", Table("Mean ARI by the number of examples", header, rows, note))

    aided = [method for method in methods if 0 not in scores.loc[method].index]
    if aided and len(methods) > 1:
        _draw_leads(results, scores, aided[0], output)
    _draw_figure(results, scores, methods, output)


def _draw_leads(results: Results, scores: pd.DataFrame, focus: str, output: Output) -> None:
    count = _headline(list(scores.loc[focus].index), results.plan)
    rivals = scores[scores.index.isin([0, count], "examples")].droplevel("examples").drop(focus)
    gaps = (scores.loc[focus, count] - rivals).reindex(
        [m for m in results.methods if m in rivals.index]
    )
    leads = _with_interval(gaps)
    output.csv("leads", leads.reset_index())
    rows = [
        [results.label(method), *(number(x, sign="+") for x in lead.iloc[:3]), str(n_ahead)]
        for (method, lead), n_ahead in zip(leads.iterrows(), (gaps > 0).sum(axis=1), strict=True)
    ]
    title = f"The lead of {results.label(focus)}, at {count} of each class"
    header = ["Over", "Mean ARI", "From", "To", f"Ahead on, of {scores.shape[1]}"]
    output.table(
        "leads", Table(title, header, rows, "With a 95% bootstrap interval over the datasets.")
    )
    output.also_shown.append("leads")


def _draw_figure(
    results: Results, scores: pd.DataFrame, methods: list[str], output: Output
) -> None:
    figure, (axes,) = figures.panels(1, 1, (5.5, 3.4))
    for method, marker in zip(methods, cycle(figures.MARKERS)):
        means, color = scores.loc[method].mean(axis=1), results.color(method)
        if 0 in means.index:
            label = f"{results.label(method)}, no examples and no k"
            axes.axhline(means[0], color=color, linestyle=":", label=label)
        else:
            axes.plot(means.index, means, color=color, marker=marker, label=results.label(method))
    counts = [count for count in scores.index.unique("examples") if count]
    axes.set(xscale="log", xlabel="Examples of each class", ylabel="Mean ARI on the other rows")
    axes.set_xticks(counts, list(map(str, counts)))
    axes.minorticks_off()
    axes.legend(loc="upper left")
    output.figure("few_labels", figure, f"Means over {scores.shape[1]} dataset(s).")
