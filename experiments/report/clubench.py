"""Checks the harness against CLUBench's figures for k-means, agglomeration and a mixture.

CLUBench reports each family under its best setting, which need not be ours. So other settings
that its code offers are run too, to see whether one of them accounts for a difference.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.trial import Trial
from experiments.harness.errors import UsageError
from experiments.harness.results import Results
from experiments.report.cells import published

THEIRS = {"kmeans_10": "kmeans", "ward": "agglo", "gmm_full": "gmm"}
OURS = "ours"
LARGE = 0.1
CLOSE = 0.05


def trials(plan: Plan) -> Iterator[Trial]:
    for trial in plan.grid():
        yield replace(trial, settings={"setting": OURS})
        if family := THEIRS.get(trial.method.name):
            for name, other in _OTHER_SETTINGS[family](trial):
                yield replace(other, settings={"setting": name})


def _by_cosine(trial: Trial) -> Iterator[tuple[str, Trial]]:
    spec = replace(trial.dataset_spec, steps=[*trial.dataset_spec.steps, "l2"])
    yield "cosine", replace(trial, dataset_spec=spec)


def _other_linkages(trial: Trial) -> Iterator[tuple[str, Trial]]:
    tree = replace(trial.method, estimator="sklearn.cluster.AgglomerativeClustering")
    for linkage in ("average", "complete"):
        for metric in ("euclidean", "manhattan", "cosine"):
            method = tree.with_params(linkage=linkage, metric=metric)
            yield f"{linkage} linkage, {metric}", replace(trial, method=method)


def _other_covariances(trial: Trial) -> Iterator[tuple[str, Trial]]:
    mixture = replace(trial.method, estimator="sklearn.mixture.GaussianMixture")
    for kind in ("diag", "spherical"):
        method = mixture.with_params(covariance_type=kind)
        yield f"{kind} covariances", replace(trial, method=method)


_OTHER_SETTINGS = {"kmeans": _by_cosine, "agglo": _other_linkages, "gmm": _other_covariances}


def side_by_side(results: Results) -> pd.DataFrame:
    """Our ARI and theirs, by method and dataset. `matched` is under the closest setting."""
    theirs = published("clubench").set_index("dataset")
    parts = {}
    for method in (name for name in results.methods if name in THEIRS):
        runs = results.runs[results.runs["method"] == method]
        settings = runs.pivot_table("ari", "dataset", "setting")
        means = settings.assign(theirs=theirs[THEIRS[method]])
        if OURS in means:
            gaps = settings.sub(means["theirs"], axis=0).abs().mean()
            closest = gaps.idxmin() if gaps.notna().any() else OURS
            seeds = runs[runs["setting"] == closest].groupby("dataset")["ari"]
            parts[method] = means[[OURS, "theirs"]].assign(
                setting=closest, matched=settings[closest], lowest=seeds.min(), highest=seeds.max()
            )
    if not parts:
        raise UsageError(f"{results.plan.name} needs one of the methods {', '.join(THEIRS)}.")
    return pd.concat(parts, names=["method", "dataset"])


def cause(row: pd.Series) -> str:
    if abs(row["matched"] - row["theirs"]) <= CLOSE:
        return f"The setting: with {row['setting']} we get {number(row['matched'])}."
    if row["lowest"] - CLOSE <= row["theirs"] <= row["highest"] + CLOSE:
        span = f"{number(row['lowest'])} to {number(row['highest'])}"
        return f"The start: with {row['setting']} our seeds give {span}."
    return "No cause was found."


def draw(results: Results, output: Output) -> None:
    both = side_by_side(results)
    output.csv("summary", both.reset_index())
    methods = dict(list(both.groupby("method", sort=False)))
    rows = []
    for method, part in methods.items():
        part = part.dropna(subset="theirs")
        gaps = [(part[column] - part["theirs"]).abs() for column in (OURS, "matched")]
        means = [part[OURS].mean(), part["theirs"].mean(), gaps[0].mean(), gaps[1].mean()]
        large = f"{(gaps[0] > LARGE).sum()} of {len(part)}"
        rows.append(
            [results.label(method), methods[method]["setting"].iloc[0], *map(number, means), large]
        )
    header = [
        "Method",
        "Closest setting",
        "Ours",
        "Theirs",
        "Mean gap",
        "Under that setting",
        "Large gaps",
    ]
    note = (
        "Mean ARI on z-scores. CLUBench gives each family under its best setting over its 131 "
        "datasets, on about 10,000 rows at most, and drops the smallest classes of a few. The "
        f"closest setting is the one of ours with the least mean gap. A large gap is over {LARGE}."
    )
    output.table("clubench", Table(results.plan.title, header, rows, note, 2))
    rows = [
        [results.label(method), dataset, cause(row), number(row[OURS]), number(row["theirs"])]
        for (method, dataset), row in both[(both[OURS] - both["theirs"]).abs() > LARGE].iterrows()
    ]
    note = f"A cause counts if it brings us within {CLOSE} of their figure."
    output.table(
        "gaps",
        Table("The large gaps", ["Method", "Dataset", "Cause", "Ours", "Theirs"], rows, note, 3),
    )

    figure, panels = figures.panels(len(methods), 3, (2.8, 2.7))
    for axes, (method, part) in zip(panels, methods.items(), strict=True):
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.6)
        axes.plot(part["theirs"], part[OURS], "o", color="#0072B2", label="Our setting")
        axes.plot(
            part["theirs"], part["matched"], "x", color="#D55E00", label="The closest setting"
        )
        axes.set(title=results.label(method), xlabel="CLUBench's ARI", ylabel="Ours")
    figures.legend(figure)
    output.figure("clubench", figure, "A mark for each dataset.")
