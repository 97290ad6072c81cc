"""Other reasonable readings of the claims. They show how far a verdict rests on its rule."""

import pandas as pd

from experiments.display.ablations import rank_variants
from experiments.display.comparison import gains
from experiments.display.summary import HEADLINE_METRICS
from experiments.harness.config.catalogue import metric_label
from experiments.harness.results import Results
from experiments.report import cells, checks, measures
from experiments.report.checks import Check, listed, share, span
from experiments.studies import ablation_learning_rate, misspecified_k


def best_where_kmeans_reproduces(results: Results) -> list[Check]:
    """The baseline picks the datasets, so that K-Sil's own scores play no part in the choice."""
    baseline = cells.compare_main_table(results).query("method == 'kmeans' and metric != 'seconds'")
    is_same = (baseline["verdict"] == cells.SAME).groupby(baseline["dataset"]).all()
    return checks.best_scores(results, list(is_same.index[is_same]))


def narrowest_intervals(results: Results) -> list[Check]:
    return checks.narrow_intervals(results, "min")


def significant_gains(results: Results) -> list[Check]:
    gain = gains(results.runs, "ksil", "kmeans", ["ari"]).set_index("dataset").dropna()
    return [
        Check(f"On {name}, above 0", low > 0, f"{low:+.3f} to {high:+.3f}")
        for name, low, high in gain[["ci_low", "ci_high"]].itertuples()
        if name in checks.MARKED_GAINS
    ]


def cost_on_every_dataset(results: Results) -> list[Check]:
    ratios = measures.time_ratios(results.runs, "kmeans")
    modest = share("At most 3 times k-means's time", ratios <= 3, 1, span(ratios, ".2f"))
    return modest and modest + checks.cost(results)[1:]


def cost_by_the_authors_times(results: Results) -> list[Check]:
    return checks.cost_of(measures.published_runs())


def kpp_mean_changes(results: Results) -> list[Check]:
    means = measures.kpp_changes(results)["mean"].groupby("metric").mean().rename(metric_label)
    claimed = checks.KPP_MEAN_CHANGES
    return [
        Check(name, value >= 0.75 * claimed[name], f"{value:+.2f}%", f"{claimed[name]:+.2f}%")
        for name, value in means.items()
    ]


def kpp_without_umap(results: Results) -> list[Check]:
    return checks.kpp_wins(results, measures.UMAP_DATASETS)


def peaks_of_mean_curves(results: Results) -> list[Check]:
    means = pd.DataFrame({m: measures.curves_by_k(results, m).mean() for m in misspecified_k.SHOWN})
    found = []
    for metric, is_near in measures.peaks_near_true_k(means.T).items():
        offsets = ", ".join(f"{at:+d}" for at in misspecified_k.peak_offsets(means[metric]))
        rule = f"Mean {metric_label(metric)} peaks within 1 of it"
        found.append(Check(rule, is_near, f"at {offsets}" if offsets else "it is flat"))
    return found


def outliers_over_all_shares(results: Results) -> list[Check]:
    return checks.outliers(results, "mean")


def first_on_every_dataset(results: Results) -> list[Check]:
    ranks = rank_variants(results.runs)
    found = []
    for metric in HEADLINE_METRICS:
        grid = measures.means(ranks, metric).dropna()
        is_first = grid["ksil"] > grid.drop(columns="ksil").max(axis=1)
        found += share(f"First by {metric_label(metric)}", is_first)
    return found


def safe_within_a_wider_allowance(results: Results) -> list[Check]:
    return checks.initial_temperature(results, 0.05)


def rates_overlap_across_datasets(results: Results) -> list[Check]:
    found = []
    for metric in HEADLINE_METRICS:
        rates = ablation_learning_rate.across_datasets(measures.ksil_runs(results), metric).dropna()
        if len(rates) > 1:
            overlap = bool(rates["ci_low"].max() <= rates["ci_high"].min())
            rule = f"The error bars of {metric_label(metric)} overlap"
            found.append(Check(rule, overlap, f"means of {span(rates['mean'], '.4f')}"))
    return found


def rates_differ_little(results: Results) -> list[Check]:
    spread = measures.rate_intervals(results)["spread"]
    widest = listed(spread.groupby("metric", sort=False).max().rename(metric_label), ".4f")
    return share("The means differ by less than 0.01", spread < 0.01, 1, f"at most {widest}")


def converges_without_empty_clusters(results: Results) -> list[Check]:
    return checks.converges(results, 1)


def accuracy_higher_on_average(results: Results) -> list[Check]:
    average = measures.accuracy_by_percentile(results).mean(axis=1)
    return checks.higher_after_umap("mean ACC over the percentiles is higher", average)


def proxy_within_a_wider_allowance(results: Results) -> list[Check]:
    return checks.proxy(results, allowance=0.02)
