"""The quantities that the rules judge, from our runs or from the published table. None rounds."""

import numpy as np
import pandas as pd

from experiments.display.summary import HEADLINE_METRICS, summarise
from experiments.harness.config.catalogue import is_lower_better
from experiments.harness.results import Results
from experiments.report.cells import published
from experiments.studies import confidence, kpp, misspecified_k

UMAP_DATASETS = ("vehicle", "ionosphere", "mice_protein")
PAPER_METHODS = ("kmeans", "lof_kmeans", "ilof_kmeans", "ow_kmeans", "ksil")
NOT_CLAIMED_BEST = {"db": ["diabetes", "stl10"]}  # By metric: where the paper concedes.


def ksil_runs(results: Results) -> pd.DataFrame:
    return results.runs[results.runs["method"] == "ksil"]


def means(runs: pd.DataFrame, metric: str, across: str = "method") -> pd.DataFrame:
    """A metric's means, with a row for each dataset and a column for each value of `across`."""
    return runs.groupby(["dataset", across])[metric].mean().unstack()


def published_runs() -> pd.DataFrame:
    """The published means, shaped as runs, so that one rule can judge both."""
    cells = published("main_table")
    return cells.pivot(index=["dataset", "method"], columns="metric", values="mean").reset_index()


def merits(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The five methods' means, higher being better, where the paper claims the best for K-Sil."""
    grid = means(runs, metric)[list(PAPER_METHODS)].dropna()
    grid = grid.drop(NOT_CLAIMED_BEST.get(metric, []), errors="ignore")
    return -grid if is_lower_better(metric) else grid


def interval_widths(summary: pd.DataFrame) -> pd.DataFrame:
    """The widths of the intervals, with a column for each of the five methods."""
    cells = summary[summary["metric"].isin(HEADLINE_METRICS)]
    cells = cells.assign(width=cells["ci_high"] - cells["ci_low"])
    widths = cells.pivot(index=["dataset", "metric"], columns="method", values="width")
    return widths[list(PAPER_METHODS)].dropna()


def time_ratios(runs: pd.DataFrame, rival: str) -> pd.Series:
    seconds = means(runs, "seconds")
    return (seconds["ksil"] / seconds[rival]).dropna()


def geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


def kpp_changes(results: Results) -> pd.DataFrame:
    return kpp.change_over(results.runs, "ksil", "kmeans").dropna(subset="mean")


def curves_by_k(results: Results, metric: str) -> pd.DataFrame:
    """K-Sil's mean, with a row for each dataset and a column for each offset from the true k."""
    return misspecified_k.curves(results).xs("ksil", level="method")[metric].unstack()


def two_sided(curves: pd.DataFrame) -> pd.DataFrame:
    """The curves with a k below the true one. With a true k of 2, no lower k can be the peak."""
    return curves[curves.loc[:, curves.columns < 0].notna().any(axis=1)]


def peaks_near_true_k(curves: pd.DataFrame) -> pd.Series:
    """Whether each row has a peak, and all that tie for it lie within 1 of the true k."""
    peaks = {name: misspecified_k.peak_offsets(curve) for name, curve in curves.iterrows()}
    return pd.Series(
        {n: bool(at) and max(map(abs, at)) <= 1 for n, at in peaks.items()}, dtype=bool
    )


def outlier_curves(results: Results) -> pd.DataFrame:
    """K-Sil's scores, relative to those with the fewest outliers."""
    keys = ["contamination", "dataset", "outlier_percent"]
    scores = ksil_runs(results).groupby(keys)[["ari", "sil"]].mean()
    return scores / scores.groupby(keys[:2]).transform("first") - 1


def rate_intervals(results: Results) -> pd.DataFrame:
    """The highest lower bound, the lowest upper and the means' range, by metric and dataset."""
    summary = summarise(ksil_runs(results), ["dataset", "learning_rate"], HEADLINE_METRICS)
    cells = summary.dropna().groupby(["metric", "dataset"], sort=False)
    spread = cells["mean"].max() - cells["mean"].min()
    found = {"low": cells["ci_low"].max(), "high": cells["ci_high"].min(), "spread": spread}
    return pd.DataFrame(found)[cells.size() > 1]


def accuracy_by_percentile(results: Results) -> pd.DataFrame:
    """ACC by percentile, with a row for each of the claim's datasets and each space."""
    curves = confidence.curves(results).query("method == 'kmeans'")
    curves = curves[curves["dataset"].isin(["mice_protein", "vehicle"])]
    grid = curves.pivot(index=["dataset", "space"], columns="percentile", values="mean")
    return grid.reindex(columns=confidence.PERCENTILES)
