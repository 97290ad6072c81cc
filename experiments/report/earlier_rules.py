"""Rules that were replaced after their results were seen. The report shows what they give."""

from experiments.harness.config.catalogue import metric_label
from experiments.harness.results import Results
from experiments.report import checks, measures
from experiments.report.cells import QUALITY_METRICS
from experiments.report.checks import Check, share


def best_scores_rounded(results: Results) -> list[Check]:
    found = []
    for metric in QUALITY_METRICS:
        grid = measures.merits(results.runs, metric)
        grid = grid.round(3) if metric in ("nmi", "ari", "ami") else grid
        found += share(f"Best {metric_label(metric)}", grid["ksil"] >= grid.max(axis=1))
    return found


def peaks_on_all_datasets(results: Results) -> list[Check]:
    return checks.peaks(results, two_sided_only=False)


def rates_overlap_in_every_cell(results: Results) -> list[Check]:
    cells = measures.rate_intervals(results).round(3)
    return share("All rates' intervals overlap in every cell", cells["low"] <= cells["high"])


def rates_overlap_rounded(results: Results) -> list[Check]:
    found = []
    for metric, cells in measures.rate_intervals(results).round(3).groupby("metric", sort=False):
        overlap = (cells["low"] <= cells["high"]).droplevel("metric")
        found += share(f"The intervals of {metric_label(metric)} overlap", overlap)
    return found


def confidence_by_correlation(results: Results) -> list[Check]:
    accuracy = measures.accuracy_by_percentile(results)
    tracking = accuracy.corrwith(accuracy.columns.to_series(), axis=1)
    return checks.higher_after_umap("ACC correlates more with the percentile of s", tracking)


def proxy_by_mean_times(results: Results) -> list[Check]:
    return checks.proxy(results, average_time="mean")
