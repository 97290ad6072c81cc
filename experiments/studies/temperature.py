"""Each point's weight at a low and a high temperature."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from sklearn.decomposition import PCA

from experiments.display import figures
from experiments.display.output import Output
from experiments.display.summary import number
from experiments.display.table import Table
from experiments.harness.config.plan import Plan
from experiments.harness.config.schema import Numbers
from experiments.harness.config.study import over_parameter
from experiments.harness.config.trial import Fit, Measurements, Trial
from experiments.harness.results import Results

_MAX_POINTS = 4000
OPTIONS = {"values": Numbers}


def trials(plan: Plan) -> Iterator[Trial]:
    return over_parameter(plan, "temperature")


def measure(trial: Trial, fit: Fit) -> Measurements:
    X = fit.sample.X
    plane = X if X.shape[1] == 2 else PCA(2, random_state=0).fit_transform(X)
    weights = pd.Series(np.exp(fit.model.temperature_ * fit.margins.astype(float)))
    relative = weights / weights.groupby(fit.labels).transform("mean")
    points = pd.DataFrame({"x": plane[:, 0], "y": plane[:, 1], "weight": relative})
    return Measurements(
        {}, {"weights": points.iloc[:: -(-len(X) // _MAX_POINTS)].astype(float).round(4)}
    )


def first_seed_weights(results: Results) -> pd.DataFrame:
    points = results.table("weights")
    return points[points["seed"] == points.groupby("dataset")["seed"].transform("min")]


def draw(results: Results, output: Output) -> None:
    points = first_seed_weights(results)
    groups = points.groupby(["dataset", "temperature"], sort=False)
    summary = groups["weight"].agg(lowest="min", highest="max").reset_index()
    output.csv("summary", summary)
    rows = [
        [d, f"{tau:g}", number(low, 2), number(high, 2)] for d, tau, low, high in summary.to_numpy()
    ]
    title = "Weights, relative to their cluster's mean"
    output.table("weight_range", Table(title, ["Dataset", "τ", "Lowest", "Highest"], rows))

    figure, panels = figures.panels(len(groups), points["temperature"].nunique(), (3.8, 2.6))
    scale = Normalize(points["weight"].min(), points["weight"].max())
    for axes, ((dataset, temperature), part) in zip(panels, groups, strict=True):
        dots = axes.scatter(
            part["x"], part["y"], 5, part["weight"], norm=scale, linewidths=0, rasterized=True
        )
        axes.set(title=f"{dataset}, τ = {temperature:g}", xlabel="First axis", ylabel="Second axis")
    figure.colorbar(dots, ax=panels, label="Weight / cluster's mean weight")
    caption = (
        "Weights after a fit at a fixed τ, for the first seed. Wider data is shown on two "
        "principal axes."
    )
    output.figure("temperature", figure, caption)
