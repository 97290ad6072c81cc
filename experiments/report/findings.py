"""What the results show of each claim, in one plain sentence. The rules are in `checks`."""

import pandas as pd

from experiments.display.ablations import rank_variants
from experiments.display.summary import HEADLINE_METRICS, summarise
from experiments.harness.config.catalogue import metric_label
from experiments.harness.results import Results
from experiments.report import measures
from experiments.report.cells import HALF_PLACE
from experiments.report.checks import MARKED_GAINS, SAVED_PRECISION, span
from experiments.report.measures import UMAP_DATASETS
from experiments.studies import convergence, misspecified_k, proxy_vs_exact


def _count(passed: pd.Series) -> str:
    return f"{passed.sum()} of {len(passed)}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def best_scores(results: Results) -> str:
    sil, ari = (measures.merits(results.runs, metric) for metric in ("sil", "ari"))
    return (
        f"It has the best SIL on {_count(sil['ksil'] >= sil.max(axis=1))} datasets, and the best "
        f"ARI on {_count(ari['ksil'] >= ari.max(axis=1) - HALF_PLACE)}."
    )


def narrow_intervals(results: Results) -> str:
    summary = summarise(results.runs, ["dataset", "method"], HEADLINE_METRICS)
    widths = measures.interval_widths(summary)
    typical = widths.drop(columns="ksil").median(axis=1)
    return (
        "Its scores vary less from seed to seed than the typical rival's in "
        f"{_count(widths['ksil'] < typical - SAVED_PRECISION)} cases."
    )


def marked_gains(results: Results) -> str:
    means = measures.means(results.runs, "ari")
    gains = (means["ksil"] - means["kmeans"]).reindex(list(MARKED_GAINS)).dropna()
    parts = [f"{gain:+.3f} on {name} ({MARKED_GAINS[name]:+.3f})" for name, gain in gains.items()]
    return f"Its gain over k-means, with the paper's in brackets, is {_joined(parts)}."


def cost(results: Results) -> str:
    ratio = measures.geometric_mean(measures.time_ratios(results.runs, "kmeans"))
    is_faster = measures.time_ratios(results.runs, "ilof_kmeans") < 1
    return (
        f"A fit takes {ratio:.1f} times as long as one of k-means, and is faster than iLOF on "
        f"{_count(is_faster)} datasets."
    )


def kpp_wins(results: Results) -> str:
    change = measures.kpp_changes(results)["mean"]
    worst = f"its worst loss is {-change.min():.1f}%" if change.min() < 0 else "it loses in none"
    finding = f"It beats k-means in {_count(change > 0)} scores, and {worst}."
    if not change.index.isin(UMAP_DATASETS, level="dataset").any():
        return finding
    return (
        f"{finding} The verdict depends on the processor, as UMAP's embeddings do: a full run "
        "has failed with AVX2, and held in part with AVX-512."
    )


def peaks(results: Results) -> str:
    parts = []
    for metric in misspecified_k.SHOWN:
        curves = measures.two_sided(measures.curves_by_k(results, metric))
        parts.append(f"{metric_label(metric)} on {_count(measures.peaks_near_true_k(curves))}")
    return (
        "Of the datasets with over two classes, the peak is within 1 of the true k for "
        f"{_joined(parts)}."
    )


def outliers(results: Results) -> str:
    last = measures.outlier_curves(results).groupby(["contamination", "dataset"]).last()
    replaced, injected = (
        "ARI by {ari:+.0%} and SIL by {sil:+.0%}".format(**last.loc[kind].mean())
        for kind in ("replacement", "injection")
    )
    return (
        f"At the most outliers, replaced rows (scored against their old classes) change {replaced} "
        f"on average, and injected ones {injected}."
    )


def signal_ranks(results: Results) -> str:
    ranks = rank_variants(results.runs)
    means = pd.DataFrame({m: measures.means(ranks, m).mean() for m in HEADLINE_METRICS})
    is_first = means.loc["ksil"] > means.drop("ksil").max()
    return f"Averaged over the datasets, K-Sil ranks first by {_count(is_first)} scores."


def initial_temperature(results: Results) -> str:
    runs = measures.ksil_runs(results)
    sil, ari = (measures.means(runs, metric, "temperature") for metric in ("sil", "ari"))
    return (
        f"The highest τ0 raises SIL on {_count(sil.iloc[:, -1] > sil[1])} datasets, and τ0 = 1 "
        f"costs up to {(ari.max(axis=1) - ari[1]).max():.3f} in ARI against the best τ0."
    )


def learning_rate(results: Results) -> str:
    cells = measures.rate_intervals(results)
    are_apart = cells["low"] > cells["high"] + SAVED_PRECISION
    return (
        f"The rates' error bars are apart in {_count(are_apart)} cases, and no mean score moves by "
        f"more than {cells['spread'].max():.3f}."
    )


def converges(results: Results) -> str:
    counts = convergence.counts(results).xs("ksil", level="method")
    total = counts["runs"].sum()
    return (
        f"{total - counts['reached_max_iter'].sum()} of {total} runs converge, and the smallest "
        f"cluster in any of them has a size of {counts['smallest_cluster'].min():.0f}."
    )


def confidence_after_umap(results: Results) -> str:
    accuracy = measures.accuracy_by_percentile(results)
    rises = (accuracy[90] - accuracy[0]).unstack()[["original", "umap"]].dropna()
    parts = [
        f"{after:.2f} on {name} after UMAP ({before:.2f} before)"
        for name, before, after in rises.itertuples()
    ]
    return (
        "Keeping only the tenth of the rows with the highest s raises accuracy by "
        f"{_joined(parts)}."
    )


def proxy(results: Results) -> str:
    ours = proxy_vs_exact.means(results)
    return (
        f"It correlates with the silhouette at {span(ours['pearson'], '.2f')}, and is "
        f"{span(ours['speedup'], ',.1f')} times as fast."
    )
