"""The rules behind the claims. A rule that the saved results cannot decide gives no check."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.display.ranking import rank_variants
from experiments.display.summary import HEADLINE_METRICS, METRICS, summarise
from experiments.harness.results import Results
from experiments.studies import confidence, convergence, kpp, misspecified_k, proxy_vs_exact

PAPER_METHODS = ("kmeans", "lof_kmeans", "ilof_kmeans", "ow_kmeans", "ksil")
_MARKED_GAINS = {"breast_cancer": 0.038, "htru2": 0.087, "wine": 0.068, "minds14": 0.036}
_DB_EXCEPTIONS = ["diabetes", "stl10"]
_MOST = 0.501


class Check(NamedTuple):
    rule: str
    passed: bool
    evidence: str


def _share(rule: str, passed: pd.Series, at_least: float = 1.0, detail: str = "") -> list[Check]:
    """Passes if that share of the cases does."""
    if passed.empty:
        return []
    misses = [" ".join(key) if isinstance(key, tuple) else key for key in passed.index[~passed]]
    evidence = f"{passed.sum()} of {len(passed)}" + (
        f"; not {', '.join(misses)}" if 0 < len(misses) <= 8 else ""
    )
    return [
        Check(rule, bool(passed.mean() >= at_least), evidence + (f" ({detail})" if detail else ""))
    ]


def _listed(values: pd.Series, style: str) -> str:
    return ", ".join(f"{name} {value:{style}}" for name, value in values.items())


def _means(runs: pd.DataFrame, metric: str, across: str = "method") -> pd.DataFrame:
    return runs.groupby(["dataset", across])[metric].mean().unstack()


def _ksil(results: Results) -> pd.DataFrame:
    return results.runs[results.runs["method"] == "ksil"]


def best_scores(results: Results) -> list[Check]:
    found = []
    for metric in ("sil", "acc", "nmi", "ari", "ami", "db"):
        means = _means(results.runs, metric)[list(PAPER_METHODS)].dropna()
        rule = f"Best {METRICS[metric]} on every dataset"
        if metric == "db":
            means, rule = (
                -means.drop(_DB_EXCEPTIONS, errors="ignore"),
                f"{rule} but diabetes and stl10",
            )
        elif metric not in ("sil", "acc"):
            means, rule = means.round(3), f"{rule}, or tied to three decimals"
        found += _share(rule, means["ksil"] >= means.max(axis=1))
    return found


def narrow_intervals(results: Results) -> list[Check]:
    summary = summarise(results.runs, ["dataset", "method"], HEADLINE_METRICS)
    summary["width"] = summary["ci_high"] - summary["ci_low"]
    widths = summary.pivot(index=["dataset", "metric"], columns="method", values="width")
    widths = widths[list(PAPER_METHODS)].dropna()
    rule = "Narrower than the four rivals' median interval in most SIL, ACC, NMI and ARI cells"
    return _share(rule, widths["ksil"] < widths.drop(columns="ksil").median(axis=1), _MOST)


def marked_gains(results: Results) -> list[Check]:
    means, claimed = _means(results.runs, "ari"), pd.Series(_MARKED_GAINS)
    gain = (means["ksil"] - means["kmeans"]).reindex(claimed.index).dropna()
    rule = "On {}, at least three quarters of the claimed {:+.3f} over k-means"
    return [
        Check(
            rule.format(name, claimed[name]), bool(value >= 0.75 * claimed[name]), f"{value:+.3f}"
        )
        for name, value in gain.items()
    ]


def cost(results: Results) -> list[Check]:
    seconds = _means(results.runs, "seconds")
    ratio = float(np.exp(np.log(seconds["ksil"] / seconds["kmeans"]).mean()))
    rule = (
        "At most 3 times k-means's time, as a geometric mean (this project's code, not the "
        "authors')"
    )
    faster = seconds["ksil"] < seconds["ilof_kmeans"]
    return [
        Check(rule, ratio <= 3, f"{ratio:.2f} times"),
        *_share("Faster than iLOF on 13 datasets in 15", faster, 13 / 15),
    ]


def kpp_wins(results: Results) -> list[Check]:
    changes = kpp.relative_changes(results).query("method == 'ksil'")
    change = changes.set_index(["dataset", "metric"])["mean"].dropna()
    if change.empty:
        return []
    means = _listed(change.groupby("metric").mean(), "+.2f")
    detail = f"mean change in %: {means}; published: ari +9.80, nmi +8.29, sil +3.86"
    worst = f"the lowest change is {change.min():+.2f}% ({' '.join(change.idxmin())})"
    return [
        *_share("Gains in 80% of the SIL, ARI and NMI cells", change > 0, 0.8, detail),
        Check("No loss above 1%", bool(change.min() >= -1), worst),
    ]


def peaks(results: Results) -> list[Check]:
    curves = misspecified_k.curves(results).xs("ksil", level="method")
    found = []
    for metric in misspecified_k.SHOWN:
        near = curves[metric].unstack().idxmax(axis=1).abs() <= 1
        found += _share(
            f"{METRICS[metric]} peaks within 1 of the true k on most datasets", near, _MOST
        )
    return found


def outliers(results: Results) -> list[Check]:
    keys = ["contamination", "dataset", "outlier_percent"]
    means = _ksil(results).groupby(keys)[["ari", "sil"]].mean()
    curves = means.groupby(["contamination", "dataset"])
    change = curves.last() / curves.first() - 1  # Relative, from the fewest outliers to the most.
    replaced, injected = change.loc["replacement"], change.loc["injection"]
    r8 = replaced["sil"].filter(["r8"])
    rules = {
        "Replacement: ARI falls, and by a larger share than SIL": (
            replaced["ari"] < replaced["sil"].clip(upper=0),
            replaced["ari"],
        ),
        "Replacement: r8's SIL rises": (r8 > 0, r8),
        "Injection: ARI falls by at most half as much as under replacement": (
            injected["ari"] >= replaced["ari"] / 2,
            injected["ari"],
        ),
        "Injection: SIL falls": (injected["sil"] < 0, injected["sil"]),
    }
    return [c for rule, (ok, by) in rules.items() for c in _share(rule, ok, 1, _listed(by, "+.0%"))]


def signal_ranks(results: Results) -> list[Check]:
    ranks, found = rank_variants(results.runs), []
    for metric in HEADLINE_METRICS:
        mean = _means(ranks, metric).mean()
        is_first = bool(mean["ksil"] > mean.drop("ksil").max())
        ranking = _listed(mean.rename(results.label), ".2f")
        found.append(Check(f"Highest mean rank by {METRICS[metric]}", is_first, ranking))
    return found


def initial_temperature(results: Results) -> list[Check]:
    means = {metric: _means(_ksil(results), metric, "temperature") for metric in HEADLINE_METRICS}
    sil = means.pop("sil")
    if 1 not in sil or sil.shape[1] < 2:
        return []
    shortfall = pd.concat({metric: grid.max(axis=1) - grid[1] for metric, grid in means.items()})
    inflates = "SIL is higher at the highest τ0 than at 1 on most datasets"
    safe = "τ0 = 1 is within 0.01 of the best τ0 in 80% of the ACC, NMI and ARI cells"
    return _share(inflates, sil.iloc[:, -1] > sil[1], _MOST) + _share(safe, shortfall <= 0.01, 0.8)


def learning_rate(results: Results) -> list[Check]:
    summary, found = summarise(_ksil(results), ["dataset", "learning_rate"], HEADLINE_METRICS), []
    for metric, part in summary.dropna().groupby("metric", sort=False):
        cells = part.groupby("dataset")
        overlap = cells["ci_low"].max().round(3) <= cells["ci_high"].min().round(3)
        spread = f"means differ by {(cells['mean'].max() - cells['mean'].min()).max():.3f} at most"
        rule = f"The rates' 95% intervals of {METRICS[metric]} overlap on every dataset"
        found += _share(rule, overlap, detail=spread)
    return found


def converges(results: Results) -> list[Check]:
    counts = convergence.counts(results).xs("ksil", level="method")
    history = results.table("history").query("method == 'ksil' and iteration <= 10")
    by_run = history.groupby(["dataset", "seed"])["weight_correlation"].last()
    settled = by_run.groupby("dataset").median() >= 0.99
    unconverged = f"{counts['reached_max_iter'].sum()} of {counts['runs'].sum()} runs reach it"
    ended = counts["reached_max_iter"] == 0
    whole = (counts["smallest_cluster"] >= 3) & (counts["reseeded"] == 0)
    return [
        *_share("No run reaches max_iter, on any dataset", ended, detail=unconverged),
        *_share("The median run's weights correlate at 0.99 by the tenth iteration", settled),
        *_share("No cluster falls below 3 points or is re-seeded", whole),
    ]


def confidence_after_umap(results: Results) -> list[Check]:
    curves = confidence.curves(results).query("method == 'kmeans'")
    accuracy = curves.pivot(index=["dataset", "space"], columns="percentile", values="mean")
    rises = (accuracy[90] - accuracy[0]).unstack()
    return [
        Check(
            f"On {name}, ACC rises more from all points to the top tenth by s after UMAP",
            bool(row["umap"] > row["original"]),
            f"{row['original']:+.2f} before, {row['umap']:+.2f} after",
        )
        for name, row in rises.filter(["mice_protein", "vehicle"], axis=0).iterrows()
    ]


def proxy(results: Results) -> list[Check]:
    means = proxy_vs_exact.means(results)

    def span(column: str, style: str) -> str:
        return f"{means[column].min():{style}} to {means[column].max():{style}}"

    close, small = means["pearson"] >= 0.728, means["mae"] <= 0.146
    each = "on every dataset"
    return [
        *_share(f"Pearson is at least .738, less .01, {each}", close, 1, span("pearson", ".3f")),
        *_share(f"MAE is at most .136, plus .01, {each}", small, 1, span("mae", ".3f")),
        *_share(
            f"At least 3.9 times faster {each}", means["speedup"] >= 3.9, 1, span("speedup", ",.0f")
        ),
    ]
