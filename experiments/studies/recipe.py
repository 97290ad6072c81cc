"""The default of `ksil cluster` against a baseline, whole and with each part left out."""

from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Annotated

import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number, summarise
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.study import without_protocol
from experiments.harness.config.trial import Trial
from experiments.harness.results import Results

OPTIONS = {"without": Annotated[list[str], "a list of the recipe's parts"]}
_RECIPE = "baselines.recipes.PartialRecipe"
_WHOLE = "nothing"
_BAD_LOSS = 0.1
_FURTHER_SUITES = {"jeon": ["jeon/*"], "shapes": ["*/*"]}  # The first that matches counts.


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        data = without_protocol(trial.dataset_spec, plan)
        if trial.method.estimator != _RECIPE:
            yield replace(trial, dataset_spec=data, settings={"without": _WHOLE})
            continue
        # The recipe reduces an embedding itself. A table's z-scores make no difference to it.
        kind = data.encoder["kind"] if data.encoder else "table"
        data = replace(data, steps=[]) if data.encoder else data
        for part in [_WHOLE, *plan.options["without"]]:
            method = trial.method.with_params(without=part, kind=kind)
            yield replace(trial, dataset_spec=data, method=method, settings={"without": part})


def _suite_of(dataset: str, plan: Plan) -> str:
    patterns = {name: plan.config["suites"][name] for name in ("paper", "extra")} | _FURTHER_SUITES
    for suite, members in patterns.items():
        if any(fnmatchcase(dataset, member) for member in members):
            return suite
    return "other"


def draw(results: Results, output: Output) -> None:
    runs, baseline = results.runs, results.methods[0]
    output.csv("summary", summarise(runs, ["dataset", "method", "without"], ["ari", "seconds"]))
    means = runs.groupby(["method", "without", "dataset"], sort=False)["ari"].mean()
    means = means.unstack(sort=False)[results.datasets]
    gains = means - means.loc[baseline, _WHOLE]
    suites = pd.Series({name: _suite_of(name, results.plan) for name in results.datasets})
    sizes = suites.value_counts(sort=False)

    rows = []
    for (method, part), gain in gains.iterrows():
        name = results.label(method) if part == _WHOLE else f"… without {part}"
        shown, sign = (means.loc[method, part], "") if method == baseline else (gain, "+")
        cells = [number(value, sign=sign) for value in shown.groupby(suites).mean()[sizes.index]]
        losses = [number(gain.min(), 2, "+"), str((gain < -_BAD_LOSS).sum())]
        rows.append([name, *cells, *(losses if sign else ["", ""])])
    header = ["Method", *(f"{suite} ({size})" for suite, size in sizes.items())]
    note = "The first row is mean ARI, with the true k. The others are gains over it."
    table = Table(results.plan.title, [*header, "Worst", f"Losses over {_BAD_LOSS}"], rows, note)
    output.table("parts", table)

    whole = means.xs(_WHOLE, level="without")
    gain = (whole.iloc[-1] - whole.iloc[0]).sort_values()
    rows = [[n, *map(number, whole[n]), number(gain[n], sign="+")] for n in gain.index]
    header = ["Dataset", *map(results.label, whole.index), "Gain"]
    output.table("datasets", Table("ARI by dataset, the worst first", header, rows))

    figure, (axes,) = figures.panels(1, 1, (5, 4))
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    for (suite, names), marker in zip(suites.groupby(suites), "os^Dv", strict=False):
        axes.plot(whole.iloc[0][names.index], whole.iloc[-1][names.index], marker, label=suite)
    axes.set(xlabel=f"ARI of {header[1]}", ylabel=f"ARI of {header[-2].lower()}", aspect=1)
    figures.legend(figure)
    output.figure("datasets", figure, "A point for each dataset. Above the line is a gain.")
