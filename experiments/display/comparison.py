"""Compares methods: paired over seeds within a dataset, and by bootstrap across them."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from experiments.display.output import Output
from experiments.display.summary import summarise
from experiments.display.table import Table
from experiments.harness.config.catalogue import MetricEntries, is_lower_better, shown_metrics
from experiments.harness.results import Results

ALPHA = 0.05
RESAMPLES = 10_000
_SMALLEST_P = 0.0001
TRUSTED_FROM = 10  # Datasets. With fewer, the percentiles cover well under 95%.


def paired_differences(
    runs: pd.DataFrame, method: str, baseline: str, metrics: Sequence[str]
) -> pd.DataFrame:
    """method − baseline for each dataset and seed that has both."""
    ours, theirs = (
        runs[runs["method"] == name].set_index(["dataset", "seed"])[list(metrics)]
        for name in (method, baseline)
    )
    return (ours - theirs).dropna(how="all").reset_index()


def gains(runs: pd.DataFrame, method: str, baseline: str, metrics: Sequence[str]) -> pd.DataFrame:
    """The mean paired difference and its interval, for each dataset and metric."""
    return summarise(paired_differences(runs, method, baseline, metrics), ["dataset"], metrics)


def paired_tests(
    runs: pd.DataFrame, focus: str, rivals: Sequence[str], entries: MetricEntries | None = None
) -> pd.DataFrame:
    """Two-sided Wilcoxon tests, Holm-corrected over the rivals within a dataset and metric.

    `entries` is the config's `metric` section. Left out, the built-in metrics are tested.
    """
    metrics = [name for name in shown_metrics(entries) if name in runs]
    rows = []
    for rival in rivals:
        for dataset, part in paired_differences(runs, focus, rival, metrics).groupby("dataset"):
            for metric in metrics:
                differences = part[metric].dropna().round(9).to_numpy()
                if len(differences):
                    found = (len(differences), differences.mean(), wilcoxon(differences))
                    sign = -1 if is_lower_better(metric, entries) else 1
                    rows.append((dataset, metric, rival, *found, sign * rank_sum(differences)))
    columns = ["dataset", "metric", "rival", "seeds", "difference", "p", "rank_sum"]
    tests = pd.DataFrame(rows, columns=columns)
    by_family = tests.groupby(["dataset", "metric"])["p"]
    tests["p_holm"] = by_family.transform(holm)
    return tests.drop(columns="rank_sum").assign(
        outcome=outcomes(tests["p_holm"], tests["rank_sum"])
    )


def rank_sum(differences: np.ndarray) -> float:
    """The sum of the signed ranks, which Wilcoxon's test is of. The mean may differ in sign."""
    differences = differences[differences != 0]
    return float((scipy.stats.rankdata(np.abs(differences)) * np.sign(differences)).sum())


def outcomes(p: pd.Series, rank_sums: pd.Series) -> np.ndarray:
    """Each test's "win", "tie" or "loss", where a positive sum of ranks is the better side."""
    return np.where(p >= ALPHA, "tie", np.where(rank_sums > 0, "win", "loss"))


def holm(p: pd.Series) -> pd.Series:
    ascending = p.sort_values()
    return (ascending * np.arange(len(p), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def wilcoxon(differences: np.ndarray) -> float:
    differences = differences[differences != 0]
    if len(differences) < 2:
        return 1.0
    has_ties = len(np.unique(np.abs(differences))) < len(differences)
    if has_ties and len(differences) <= 13:
        # SciPy's own choice here is this same exact test, but one sign pattern at a time.
        ranks = scipy.stats.rankdata(np.abs(differences)) * np.sign(differences)
        return float(
            scipy.stats.permutation_test((ranks,), np.sum, permutation_type="samples").pvalue
        )
    return float(scipy.stats.wilcoxon(differences).pvalue)


def too_few(count: int, unit: str, n_rivals: int) -> str:
    """A sentence if even the most one-sided result of this many pairs would not be significant."""
    needed = next(n for n in itertools.count(1) if n_rivals * 2 / 2**n < ALPHA)
    reason = f"with {count} no difference can reach it, and {needed} are needed"
    return f"Too few {unit}s for any significance: {reason}." if count < needed else ""


def draw_paired_tests(results: Results, output: Output, focus: str) -> None:
    rivals = [method for method in results.methods if method != focus]
    tests = paired_tests(results.runs, focus, rivals, results.plan.config["metric"])
    output.csv("paired_tests", tests)
    counts = tests.value_counts(["rival", "metric", "outcome"])

    def record(rival: str, metric: str) -> str:
        return " / ".join(str(counts.get((rival, metric, o), 0)) for o in ("win", "tie", "loss"))

    metrics = results.shown_metrics
    rows = [[results.label(rival), *(record(rival, m) for m in metrics)] for rival in rivals]
    title = f"Datasets on which {results.label(focus)} wins / ties / loses"
    note = (
        f"Wilcoxon signed-rank tests paired by seed, Holm-corrected over the rivals within a "
        f"dataset and metric, at {ALPHA}. A tie is no significant difference."
    )
    if results.selection.is_recorded and len(tests):
        note = f"{note} {too_few(tests['seeds'].max(), 'seed', len(rivals))}".strip()
    header = ["Against", *map(results.metric_label, metrics)]
    output.table("paired_tests", Table(title, header, rows, note))


def p_text(p: float) -> str:
    """Two digits, or as many as it takes to stay on its side of the threshold."""
    if p < _SMALLEST_P:
        return f"<{_SMALLEST_P}"
    texts = (f"{p:.{digits}g}" for digits in itertools.count(2))
    return next(text for text in texts if np.sign(float(text) - ALPHA) == np.sign(p - ALPHA))


def bootstrap_intervals(scores: pd.DataFrame) -> pd.DataFrame:
    """The 95% percentile interval of each column's mean, with the rows drawn with replacement.

    The draws are seeded, and do not depend on the rows' order. A single row gives NaN.
    """
    count = len(scores)
    bounds = np.full((2, scores.shape[1]), np.nan)
    if count > 1:
        draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, RESAMPLES)
        means = draws @ scores.sort_index().to_numpy(float) / count
        bounds = np.percentile(means, [2.5, 97.5], axis=0)
    return pd.DataFrame(bounds.T, scores.columns, ["bootstrap_low", "bootstrap_high"])


def interval_cells(intervals: pd.DataFrame, style: str = "z.2f") -> list[str]:
    return [
        "n/a" if np.isnan(low) else f"{low:{style}} to {high:{style}}"
        for low, high in zip(intervals["bootstrap_low"], intervals["bootstrap_high"], strict=True)
    ]


def interval_note(n_datasets: int) -> str:
    note = "Intervals are from a bootstrap over the datasets"
    return f"{note}, and with so few are too narrow." if n_datasets < TRUSTED_FROM else f"{note}."
