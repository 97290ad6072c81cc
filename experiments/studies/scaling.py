"""Time, memory and quality as generated data grows, and quality as it gets harder."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import Annotated

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, NullLocator

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.errors import UsageError
from experiments.harness.results import Results

Values = Annotated[
    dict[str, list[int | float] | None] | None,
    "the generator's parameters, each with a list of numbers",
]
OPTIONS = {"sizes": Values, "difficulties": Values}
_COSTS = {"seconds": "Seconds", "own_mb": "Own memory (MB)"}
_FITTED_SIZES = 3  # The largest ones. At the others, fixed costs hide the growth.
_LEAST_MB = 1  # Less than this is within the noise of an allocator.


def _parameters(plan: Plan, group: str) -> dict[str, list[float]]:
    return {name: values for name, values in (plan.options.get(group) or {}).items() if values}


def trials(plan: Plan) -> Iterator[Trial]:
    varied = _parameters(plan, "sizes") | _parameters(plan, "difficulties")
    if not varied:
        raise UsageError("experiment=scaling needs a parameter under `sizes` or `difficulties`.")
    if any(min(values) <= 0 for values in _parameters(plan, "sizes").values()):
        raise UsageError("`sizes` are drawn on log axes, so each must be above 0.")
    for trial in plan.grid():
        spec = trial.dataset_spec
        # A size that the dataset does not set would be another generator's.
        if not (own := [name for name in varied if name in spec.source]):
            raise UsageError(
                f"The source of {spec.name} sets none of {', '.join(varied)}. Name its own "
                "parameters, as in +experiment.sizes.n_samples=[1000,2000,4000]."
            )
        for name in own:
            for value in varied[name]:
                data = replace(spec, source=spec.source | {name: value})
                yield replace(trial, dataset_spec=data, settings={"varied": name, "amount": value})


def exponent(curve: pd.Series) -> float:
    """The slope of a cost against a size on log axes, over the largest sizes."""
    top = curve.sort_index().iloc[-_FITTED_SIZES:].dropna()
    if len(top) < 2:
        return np.nan
    return float(np.polyfit(np.log(top.index.to_numpy(float)), np.log(top.to_numpy()), 1)[0])


def draw(results: Results, output: Output) -> None:
    objective, keys = results.plan.config["objective"], ["dataset", "varied", "method", "amount"]
    runs = results.runs.reindex(columns=dict.fromkeys([*results.runs, *_COSTS]))
    output.csv("summary", summarise(runs, keys, list(dict.fromkeys([objective, *_COSTS]))))
    means = runs.groupby(keys)[list(dict.fromkeys([objective, *_COSTS]))].mean()
    means["own_mb"] = means["own_mb"].where(means["own_mb"] >= _LEAST_MB)
    for dataset in results.datasets:
        suffix = "" if len(results.datasets) == 1 else "_" + dataset.replace("/", "_")
        own = means.loc[dataset]
        sizes, difficulties = (
            {name: own.loc[name] for name in _parameters(results.plan, group) if name in own.index}
            for group in ("sizes", "difficulties")
        )
        if sizes:
            _draw_exponents(results, output, sizes, dataset, suffix)
            _draw_sizes(results, output, sizes, suffix)
        if difficulties:
            _draw_difficulties(results, output, difficulties, dataset, suffix)


def _draw_exponents(
    results: Results, output: Output, curves: dict[str, pd.DataFrame], dataset: str, suffix: str
) -> None:
    slopes = pd.DataFrame(
        {
            (cost, name): curve[cost].unstack("method").apply(exponent)
            for cost in _COSTS
            for name, curve in curves.items()
        }
    ).reindex(results.methods)
    long = slopes.rename_axis(index="method", columns=["cost", "size"]).unstack()
    output.csv(f"exponents{suffix}", long.rename("exponent").reset_index())
    words = {"seconds": "Time", "own_mb": "Memory"}
    header = ["Method", *(f"{words[cost]}, {name}" for cost, name in slopes)]
    rows = [[results.label(m), *(number(v, 1) for v in row)] for m, row in slopes.iterrows()]
    note = (
        f"The cost grows as the size to this power: a least-squares slope over the largest "
        f"{_FITTED_SIZES} sizes. Memory is what the fit adds to its process, and under "
        f"{_LEAST_MB} MB it is not counted."
    )
    output.table(
        f"exponents{suffix}", Table(f"Exponents of growth on {dataset}", header, rows, note)
    )


def _draw_sizes(
    results: Results, output: Output, curves: dict[str, pd.DataFrame], suffix: str
) -> None:
    objective = results.plan.config["objective"]
    measures = _COSTS | {objective: results.metric_label(objective)}
    figure, panels = figures.panels(len(measures) * len(curves), len(curves), (3.0, 2.3))
    cells = ((measure, name) for measure in measures for name in curves)
    for axes, (measure, name) in zip(panels, cells, strict=True):
        is_log = measure in _COSTS and curves[name][measure].notna().any()
        axes.set(xscale="log", yscale="log" if is_log else "linear")
        axes.yaxis.set_major_formatter("{x:g}")  # The default is TeX, which the style turns off.
        axes.yaxis.set_minor_formatter(NullFormatter())
        _lines(results, axes, curves[name][measure], evenly=False)
        axes.set(xlabel=name, ylabel=measures[measure])
    figures.legend(figure)
    caption = f"Means over seeds, with one size varied at a time. Memory starts at {_LEAST_MB} MB."
    output.figure(f"sizes{suffix}", figure, caption)


def _draw_difficulties(
    results: Results, output: Output, curves: dict[str, pd.DataFrame], dataset: str, suffix: str
) -> None:
    objective = results.plan.config["objective"]
    label = results.metric_label(objective)
    figure, panels = figures.panels(len(curves), 3, (3.0, 2.8), sharey=True)
    rows = []
    for axes, (name, curve) in zip(panels, curves.items(), strict=True):
        _lines(results, axes, curve[objective], evenly=True)
        axes.set(xlabel=name, ylabel=label)
        scores = curve[objective].unstack("method").reindex(columns=results.methods)
        rows += [[name, f"{value:g}", *map(number, row)] for value, row in scores.iterrows()]
    figures.legend(figure)
    caption = "Means over seeds, with one difficulty varied at a time."
    output.figure(f"difficulties{suffix}", figure, caption)
    header = ["Varied", "Value", *map(results.label, results.methods)]
    table = Table(f"{label} as {dataset} gets harder", header, rows, caption, n_keys=2)
    output.table(f"difficulties{suffix}", table)


def _lines(results: Results, axes: Axes, means: pd.Series, evenly: bool) -> None:
    curves = means.unstack("method").reindex(columns=results.methods)
    places = np.arange(len(curves)) if evenly else curves.index
    for method, marker in zip(curves, cycle(figures.MARKERS)):
        color, label = results.color(method), results.label(method)
        axes.plot(places, curves[method], color=color, marker=marker, label=label)
    axes.set_xticks(places, [f"{value:g}" for value in curves.index])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(alpha=0.25)
