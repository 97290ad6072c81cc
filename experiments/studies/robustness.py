"""How much of its ARI each method keeps when a clean table is given the flaws of real ones."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Required, TypedDict

import msgspec
import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from data_prep.dataset import Dataset
from data_prep.prepare import matrix_of
from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import mark_best
from experiments.display.table import Table
from experiments.harness import fingerprints
from experiments.harness.config.method import locate
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Names, Selector, check, keys_of, parse_names
from experiments.harness.config.trial import Sample, Trial
from experiments.harness.errors import UsageError, require_choice
from experiments.harness.results import Results
from experiments.studies.altered_tables import finished, table_specs
from ksil.support.cache import digest


class FlawConfig(TypedDict, total=False):
    function: Required[Annotated[str, "a function's import path, such as data_prep.flaws.gaps"]]
    strengths: Required[Annotated[list[float], msgspec.Meta(min_length=1), "a list of numbers"]]
    label: Annotated[str, "a text"]
    unit: Annotated[str, "a text"]


OPTIONS = {
    "flaws": Annotated[dict[str, dict], "names, each with its `function` and `strengths`"],
    "only": Names,
    "strengths": Annotated[Literal["all", "middle"], "all or middle"],
    "pooled": Annotated[list[str], "a list of flaws"],
    "without_k": Annotated[list[str], "a list of methods"],
    "selector": Selector,
    "without": Annotated[list[str], "a list of the recipe's parts"],
}
_PARTIAL_RECIPE = "baselines.recipes.PartialRecipe"
_RECIPES = ("ksil.AutoKSil", _PARTIAL_RECIPE)
_CLEAN, _POOLED, _WHOLE = "clean", "pooled", "nothing"
_TOLD, _FOUND = "told", "found"
_SERIES, _CONDITION = ["k_is", "method", "without"], ["flaw", "strength"]
_RESAMPLES = 2000


class Dose(NamedTuple):
    """A trial's `perturbation`. `code` makes it run again after an edit to the function."""

    seed: int
    function: str = ""
    strength: float = 0
    code: str = ""


def _middle(flaw: FlawConfig) -> float:
    return sorted(flaw["strengths"])[len(flaw["strengths"]) // 2]


def _doses(plan: Plan) -> Iterator[tuple[str, Dose]]:
    yield _CLEAN, Dose(0)
    flaws = plan.options["flaws"]
    for name in parse_names(plan.options["only"]) or flaws:
        require_choice("flaw", name, flaws)
        if name in (_CLEAN, _POOLED):
            raise UsageError(f"A flaw cannot be named {name}, which is a row of summary.csv.")
        check(flaw := flaws[name], keys_of(FlawConfig), f"flaw {name}")
        locate(flaw["function"])
        code = digest(fingerprints.of_object(flaw["function"]))
        is_all = plan.options["strengths"] == "all"
        for strength in flaw["strengths"] if is_all else [_middle(flaw)]:
            yield name, Dose(0, flaw["function"], strength, code)


def _series(plan: Plan, trial: Trial) -> Iterator[Trial]:
    """The trial with k and without, and the recipe's without each part."""
    method, options = trial.method, plan.options
    methods = {_WHOLE: method}
    for part in options["without"] if method.estimator in _RECIPES else ():
        methods[part] = replace(method, estimator=_PARTIAL_RECIPE).with_params(without=part)
    selectors = {_TOLD: None}
    if method.name in options["without_k"]:
        selectors[_FOUND] = plan.config["method"][method.name].get("selector", options["selector"])
    for k_is, selector in selectors.items():
        for part, each in methods.items():
            settings = {"k_is": k_is, "without": part}
            yield replace(trial, method=each, selector=selector, settings=settings)


def trials(plan: Plan) -> Iterator[Trial]:
    doses, flaws, specs = list(_doses(plan)), plan.options["flaws"], table_specs(plan, "flaws")
    for name in plan.options["without_k"]:
        require_choice("method in without_k", name, plan.config["method"])
    for planned in plan.grid():
        for trial in _series(plan, replace(planned, dataset_spec=specs[planned.dataset_spec.name])):
            for flaw, dose in doses:
                # A search for k costs ten fits or more, so it gets one strength.
                if trial.selector and dose.function and dose.strength != _middle(flaws[flaw]):
                    continue
                settings = trial.settings | {"flaw": flaw, "strength": dose.strength}
                perturbation = tuple(dose._replace(seed=trial.seed))
                yield replace(trial, settings=settings, perturbation=perturbation)


def perturb(trial: Trial, dataset: Dataset) -> Sample:
    assert dataset.frame is not None
    dose, spec = Dose(*trial.perturbation), trial.dataset_spec
    frame, classes = dataset.frame.copy(), dataset.y.copy()
    if dose.function:
        rng = np.random.default_rng([dose.seed, zlib.crc32(spec.name.encode())])
        match locate(dose.function)(frame, classes, dose.strength, rng):
            case (pd.DataFrame() as frame, classes) if np.shape(classes) == (len(frame),):
                frame, classes = frame.reset_index(drop=True), np.asarray(classes)
            case _:
                raise UsageError(f"{dose.function} must return a DataFrame, and each row's class")
    return Sample(matrix_of(spec, frame), classes, frame, len(np.unique(classes[classes >= 0])))


def _scores(results: Results) -> pd.DataFrame:
    """Mean ARI over seeds: a row for each series and condition, and a column for each dataset."""
    runs = results.runs.astype({"strength": float})
    scores = runs.groupby([*_SERIES, *_CONDITION, "dataset"])["ari"].mean().unstack()
    series = runs[_SERIES].drop_duplicates().to_numpy()
    conditions = {
        k_is: sorted(map(tuple, own[_CONDITION].drop_duplicates().to_numpy()))
        for k_is, own in runs.groupby("k_is")
    }
    parts = [_WHOLE, *results.plan.options["without"], *runs["without"].unique()]
    order = sorted(
        series, key=lambda s: (s[0] != _TOLD, results.methods.index(s[1]), parts.index(s[2]))
    )
    return finished(scores.reindex([(*s, *c) for s in order for c in conditions[s[0]]]), results)


def _summary(scores: pd.DataFrame, pooled: list[tuple[str, float]]) -> pd.DataFrame:
    """Each mean ARI, its share of the clean one, and that share's interval over the datasets."""
    n = scores.shape[1]
    counts = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), _RESAMPLES)
    rows = []
    for series, own in scores.groupby(_SERIES, sort=False):
        by_condition = dict(zip(own.index.droplevel(_SERIES), own.to_numpy(), strict=True))
        if pooled:
            by_condition[_POOLED, 0] = np.mean([by_condition[each] for each in pooled], axis=0)
        clean = by_condition[_CLEAN, 0]
        bases = counts @ clean
        has_base = bases > 0  # A share of nothing means nothing.
        for condition, ari in by_condition.items():
            kept = ari.mean() / clean.mean() if clean.mean() > 0 else np.nan
            shares = (counts @ ari)[has_base] / bases[has_base]
            has_spread = n > 1 and not np.isnan(kept)
            bounds = np.quantile(shares, [0.025, 0.975]) if has_spread else [np.nan] * 2
            rows.append([*series, *condition, ari.mean(), kept, *bounds, n])
    values = ["ari", "kept", "ci_low", "ci_high", "datasets"]
    return pd.DataFrame(rows, columns=[*_SERIES, *_CONDITION, *values])


def _name(results: Results, k_is: str, method: str, part: str) -> str:
    without = "" if part == _WHOLE else f" without {part}"
    return f"{results.label(method)}{without}{', no k' if k_is == _FOUND else ''}"


def _share(row: pd.Series) -> str:
    if np.isnan(row["kept"]):
        return "n/a"
    bounds = f" ({100 * row['ci_low']:z.0f} to {100 * row['ci_high']:z.0f})"
    return f"{row['kept']:z.1%}{'' if np.isnan(row['ci_low']) else bounds}"


def draw(results: Results, output: Output) -> None:
    scores, options = _scores(results), results.plan.options
    found = set(scores.index.droplevel(_SERIES))
    if scores.empty or (_CLEAN, 0) not in found:
        raise UsageError("No dataset has all of its trials yet. Run the experiment to its end.")
    strengths = scores.index.to_frame(index=False).groupby("flaw")["strength"].unique()
    # A user's flaw may have results that the present config does not describe.
    flaws = {
        name: {"label": name, "unit": "Strength", "strengths": list(strengths[name])}
        | options["flaws"].get(name, {})
        for name in dict.fromkeys([*options["flaws"], *strengths.index])
        if name != _CLEAN and name in strengths
    }
    middles = [(name, _middle(flaw)) for name, flaw in flaws.items()]
    middles = [each for each in middles if each in found]
    pooled = [each for each in middles if each[0] in options["pooled"]]
    summary = _summary(scores, pooled)
    output.csv("summary", summary)
    output.csv("datasets", scores.stack().rename("ari").reset_index())

    columns = {(_CLEAN, 0.0): "No flaw"}
    if pooled:
        columns[_POOLED, 0] = f"Over {len(pooled)} flaw{'s' * (len(pooled) > 1)}"
    columns |= {(name, at): f"{flaws[name]['label']} ({at:g})" for name, at in middles}
    parts = [
        summary[(summary["flaw"] == flaw) & (summary["strength"] == at)] for flaw, at in columns
    ]
    names = [_name(results, *series) for series in parts[0][_SERIES].to_numpy()]
    header = ["Method", *columns.values()]
    note = f"On {scores.shape[1]} dataset(s), with each flaw at its middle strength."
    if pooled:
        note += f" “{header[2]}” is the mean of: {', '.join(name for name, _ in pooled)}."
    if len(results.failures):
        note += " A method that failed at every seed scores 0 there."
    rows = list(map(list, zip(names, *(mark_best(list(p["ari"])) for p in parts), strict=True)))
    output.table("ari", Table("Mean ARI", header, rows, note))
    shares = [[_share(row) for _, row in part.iterrows()] for part in parts[1:]]
    rows = list(map(list, zip(names, *shares, strict=True)))
    note = f"A ratio of mean ARIs, with its 95% bootstrap interval over the datasets. {note}"
    title = "The share of its clean ARI that a method keeps"
    output.table("kept", Table(title, [header[0], *header[2:]], rows, note))
    output.also_shown.append("kept")
    if flaws:
        _draw_figure(results, summary[summary["without"] == _WHOLE], flaws, output)


def _draw_figure(results: Results, summary: pd.DataFrame, flaws: dict, output: Output) -> None:
    figure, panels = figures.panels(len(flaws), 4, (2.5, 2.3), sharey=True)
    for axes, (name, flaw) in zip(panels, flaws.items(), strict=True):
        own = summary[summary["flaw"] == name].rename(columns={"kept": "mean"})
        groups = dict(list(own.groupby(_SERIES, sort=False)))
        series = {_name(results, *key): rows for key, rows in groups.items()}
        figures.dodged(axes, "strength", series, [results.color(key[1]) for key in groups])
        for line, (k_is, method, _) in zip(axes.lines, groups, strict=True):
            marker = figures.MARKERS[results.methods.index(method) % len(figures.MARKERS)]
            fill = "white" if k_is == _FOUND else line.get_color()
            line.set(marker=marker, markerfacecolor=fill, markeredgewidth=0.7)
        axes.axhline(1, color="grey", linewidth=0.6, zorder=1)
        axes.set(title=flaw["label"], xlabel=flaw["unit"])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.supylabel("Share of the clean ARI that is kept", fontsize=8)
    figures.legend(figure)
    caption = (
        "Mean ARI with the flaw over mean ARI without it, with 95% bootstrap intervals over the "
        "datasets. A hollow mark is a method that is not told k."
    )
    output.figure("robustness", figure, caption)
