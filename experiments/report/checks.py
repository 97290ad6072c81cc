"""The rules behind the verdicts. A rule that the saved results cannot decide gives no check.

Further parameters serve the other readings of a claim.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from experiments.display.ablations import rank_variants
from experiments.display.summary import HEADLINE_METRICS, summarise
from experiments.harness.config.catalogue import metric_label
from experiments.harness.results import Results
from experiments.report import measures
from experiments.report.cells import HALF_PLACE, QUALITY_METRICS, published
from experiments.studies import convergence, misspecified_k, proxy_vs_exact

MOST = 0.501
# The paper's figures that are in none of its tables.
MARKED_GAINS = {"breast_cancer": 0.038, "htru2": 0.087, "wine": 0.068, "minds14": 0.036}
KPP_MEAN_CHANGES = {"SIL": 3.86, "ARI": 9.80, "NMI": 8.29}

SAVED_PRECISION = 1e-9  # Values that are closer than this are equal.


class Check(NamedTuple):
    """One rule's result. `published` is the paper's figure for what `evidence` measures."""

    rule: str
    passed: bool
    evidence: str
    published: str = ""


def tally(passed: pd.Series) -> str:
    misses = [" ".join(key) if isinstance(key, tuple) else key for key in passed.index[~passed]]
    named = f"; not {', '.join(misses)}" if 0 < len(misses) <= 8 else ""
    return f"{passed.sum()} of {len(passed)}{named}"


def share(
    rule: str, passed: pd.Series, at_least: float = 1.0, detail: str = "", published: str = ""
) -> list[Check]:
    """A check that passes if that share of the cases does. With no case there is no check."""
    if passed.empty:
        return []
    evidence = tally(passed) + (f" ({detail})" if detail else "")
    return [Check(rule, bool(passed.mean() >= at_least), evidence, published)]


def listed(values: pd.Series, style: str, unit: str = "") -> str:
    return ", ".join(f"{name} {value:{style}}{unit}" for name, value in values.items())


def span(values: pd.Series, style: str) -> str:
    return f"{values.min():{style}} to {values.max():{style}}"


def best_scores(results: Results, datasets: Sequence[str] | None = None) -> list[Check]:
    def is_best(runs: pd.DataFrame, metric: str, tie: float) -> pd.Series:
        grid = measures.merits(runs, metric)
        grid = grid if datasets is None else grid.filter(datasets, axis=0)
        return grid["ksil"] >= grid.max(axis=1) - tie

    found = []
    paper = measures.published_runs()
    for metric in QUALITY_METRICS:
        tie = HALF_PLACE if metric in ("nmi", "ari", "ami") else 0
        rule = f"Best {metric_label(metric)} on every dataset"
        if tie:
            rule += f", or within {tie} of it"
        if conceded := measures.NOT_CLAIMED_BEST.get(metric):
            rule += f" but {' and '.join(conceded)}"
        theirs = tally(is_best(paper, metric, tie))
        found += share(rule, is_best(results.runs, metric, tie), published=theirs)
    return found


def narrow_intervals(results: Results, rival: str = "median") -> list[Check]:
    def is_narrower(summary: pd.DataFrame) -> pd.Series:
        widths = measures.interval_widths(summary)
        return widths["ksil"] < widths.drop(columns="ksil").agg(rival, axis=1) - SAVED_PRECISION

    ours = summarise(results.runs, ["dataset", "method"], HEADLINE_METRICS)
    which = "narrowest" if rival == "min" else rival
    rule = f"Narrower than the four rivals' {which} interval in most SIL, ACC, NMI and ARI cells"
    theirs = tally(is_narrower(published("main_table")))
    return share(rule, is_narrower(ours), MOST, published=theirs)


def marked_gains(results: Results) -> list[Check]:
    means = measures.means(results.runs, "ari")
    claimed = pd.Series(MARKED_GAINS)
    gain = (means["ksil"] - means["kmeans"]).reindex(claimed.index).dropna()
    return [
        Check(
            f"On {name}, at least three quarters of the published gain over k-means",
            bool(value >= 0.75 * claimed[name]),
            f"{value:+.3f}",
            f"{claimed[name]:+.3f}",
        )
        for name, value in gain.items()
    ]


def cost(results: Results) -> list[Check]:
    return cost_of(results.runs)


def cost_of(timed: pd.DataFrame) -> list[Check]:
    both = (timed, measures.published_runs())
    ours, theirs = (measures.geometric_mean(measures.time_ratios(r, "kmeans")) for r in both)
    faster, claimed = (measures.time_ratios(runs, "ilof_kmeans") < 1 for runs in both)
    rule = "At most 3 times k-means's time, as a geometric mean"
    modest = Check(rule, ours <= 3, f"{ours:.2f} times", f"{theirs:.2f} times")
    rule = "Faster than iLOF on 13 datasets in 15"
    against_ilof = share(rule, faster, 13 / 15, published=tally(claimed))
    return [modest, *against_ilof] if pd.notna(ours) else against_ilof


def kpp_wins(results: Results, leave_out: Sequence[str] = ()) -> list[Check]:
    change = measures.kpp_changes(results)["mean"]
    change = change[~change.index.isin(leave_out, level="dataset")]
    if change.empty:
        return []
    means = change.groupby("metric").mean().rename(metric_label).reindex(list(KPP_MEAN_CHANGES))
    ours, theirs = (
        f"mean changes of {listed(pd.Series(m), '+.2f', '%')}" for m in (means, KPP_MEAN_CHANGES)
    )
    worst = f"the lowest change is {change.min():+.2f}% ({' '.join(change.idxmin())})"
    return [
        *share("Gains in 80% of the SIL, ARI and NMI cells", change > 0, 0.8, ours, theirs),
        Check("No loss above 1%", bool(change.min() >= -1), worst),
    ]


def peaks(results: Results, two_sided_only: bool = True) -> list[Check]:
    found = []
    for metric in misspecified_k.SHOWN:
        curves = measures.curves_by_k(results, metric)
        rule = f"{metric_label(metric)} peaks within 1 of the true k on most datasets"
        if two_sided_only:
            curves = measures.two_sided(curves)
            rule += " whose true k is above 2"
        found += share(rule, measures.peaks_near_true_k(curves), MOST)
    return found


def outliers(results: Results, over_shares: str = "last") -> list[Check]:
    change = measures.outlier_curves(results).groupby(["contamination", "dataset"]).agg(over_shares)
    if change.index.get_level_values("contamination").nunique() < 2:
        return []
    replaced, injected = change.loc["replacement"].align(change.loc["injection"], "inner")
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
    return [c for rule, (ok, by) in rules.items() for c in share(rule, ok, 1, listed(by, "+.0%"))]


def signal_ranks(results: Results) -> list[Check]:
    ranks = rank_variants(results.runs)
    found = []
    for metric in HEADLINE_METRICS:
        mean = measures.means(ranks, metric).mean()
        is_first = bool(mean["ksil"] > mean.drop("ksil").max())
        ranking = listed(mean.rename(results.label), ".2f")
        found.append(Check(f"Highest mean rank by {metric_label(metric)}", is_first, ranking))
    return found


def initial_temperature(results: Results, allowance: float = 0.01) -> list[Check]:
    runs = measures.ksil_runs(results)
    means = {metric: measures.means(runs, metric, "temperature") for metric in HEADLINE_METRICS}
    sil = means.pop("sil")
    if 1 not in sil or sil.shape[1] < 2:
        return []
    shortfall = pd.concat({metric: grid.max(axis=1) - grid[1] for metric, grid in means.items()})
    inflates = "SIL is higher at the highest τ0 than at 1 on most datasets"
    safe = f"τ0 = 1 is within {allowance} of the best τ0 in 80% of the ACC, NMI and ARI cells"
    return share(inflates, sil.iloc[:, -1] > sil[1], MOST) + share(
        safe, shortfall <= allowance, 0.8
    )


def learning_rate(results: Results) -> list[Check]:
    found = []
    for metric, cells in measures.rate_intervals(results).groupby("metric", sort=False):
        overlap = (cells["low"] <= cells["high"] + SAVED_PRECISION).droplevel("metric")
        rule = f"The rates' 95% intervals of {metric_label(metric)} overlap on every dataset"
        found += share(rule, overlap, detail=f"means differ by {cells['spread'].max():.4f} at most")
    return found


def converges(results: Results, fewest_points: int = 3) -> list[Check]:
    counts = convergence.counts(results).xs("ksil", level="method")
    history = results.table("history").query("method == 'ksil' and iteration <= 10")
    by_run = history.groupby(["dataset", "seed"])["weight_correlation"].last()
    settled = by_run.groupby("dataset").median() >= 0.99
    unconverged = f"{counts['reached_max_iter'].sum()} of {counts['runs'].sum()} runs reach it"
    ended = counts["reached_max_iter"] == 0
    whole = (counts["smallest_cluster"] >= fewest_points) & (counts["reseeded"] == 0)
    smallest = f"the smallest has {counts['smallest_cluster'].min()}"
    sized = f"No cluster's size falls below {fewest_points}, and none is re-seeded"
    return [
        *share("No run reaches max_iter, on any dataset", ended, 1, unconverged, "none does"),
        *share("The median run's weights correlate at 0.99 by the tenth iteration", settled),
        *share(sized, whole, 1, smallest, "none has fewer than 3"),
    ]


def confidence_after_umap(results: Results) -> list[Check]:
    accuracy = measures.accuracy_by_percentile(results)
    rule = "ACC rises more from all points to the top tenth by s"
    return higher_after_umap(rule, accuracy[90] - accuracy[0])


def higher_after_umap(rule: str, values: pd.Series) -> list[Check]:
    """`values` are by dataset and space."""
    pairs = values.unstack().reindex(columns=["original", "umap"]).dropna()
    return [
        Check(
            f"On {name}, {rule} after UMAP",
            after > before,
            f"{before:.3f} before, {after:.3f} after",
        )
        for name, before, after in pairs.itertuples()
    ]


def proxy(results: Results, average_time: str = "median", allowance: float = 0.01) -> list[Check]:
    ours = proxy_vs_exact.means(results, average_time)
    theirs = published("proxy_vs_exact")
    rules = {
        "pearson": (
            f"Pearson is at least the published lowest, less {allowance},",
            ours["pearson"] >= theirs["pearson"].min() - allowance,
        ),
        "mae": (
            f"MAE is at most the published highest, plus {allowance},",
            ours["mae"] <= theirs["mae"].max() + allowance,
        ),
        "speedup": (
            "The speed-up is at least the published lowest",
            ours["speedup"] >= theirs["speedup"].min(),
        ),
    }
    found = []
    for column, (rule, passed) in rules.items():
        spans = (
            span(rows[column], ",.1f" if column == "speedup" else ".3f") for rows in (ours, theirs)
        )
        found += share(f"{rule} on every dataset", passed, 1, *spans)
    return found
