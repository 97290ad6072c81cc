"""The paper's claims, each with the rule that decides it and with its other readings."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from experiments.harness.results import Results
from experiments.report import checks, earlier_rules, findings, readings
from experiments.report.checks import Check
from experiments.report.measures import PAPER_METHODS

RULE = (
    "A claim holds if all of its checks pass, fails if none does, and otherwise holds in part. "
    "The thresholds are this project's reading of the paper's words. Checks use unrounded values, "
    "and cover the datasets that have results; published figures cover all 15. The other readings "
    "were written with the results in view, and decide no verdict."
)
_VERBS = {
    "holds": ("holds", "hold"),
    "in part": ("holds in part", "hold in part"),
    "fails": ("fails", "fail"),
    "not run": ("was not run", "were not run"),
}
Judge = Callable[[Results], list[Check]]


class Reading(NamedTuple):
    text: str
    judge: Judge


class Claim(NamedTuple):
    """`earlier` holds the rules that `judge` replaced, oldest first, and `change` says how.

    `finding` says in one plain sentence what the results show.
    """

    text: str
    experiment: str
    judge: Judge
    needs: tuple[str, ...] = ("ksil",)
    shown_in: Sequence[str] = ()
    others: Sequence[Reading] = ()
    earlier: Sequence[Reading] = ()
    change: str = ""
    finding: Callable[[Results], str] = lambda _: ""


CLAIMS = [
    Claim(
        "K-Sil has the best scores of the five methods",
        "main_table",
        checks.best_scores,
        PAPER_METHODS,
        ["Table 1", "Table 4"],
        [
            Reading(
                "Only on the datasets where our k-means gives the published k-means's scores",
                readings.best_where_kmeans_reproduces,
            )
        ],
        [Reading("The first rule, with ties by rounding", earlier_rules.best_scores_rounded)],
        "a tie is a difference of at most 0.0005, not equality to three decimals",
        finding=findings.best_scores,
    ),
    Claim(
        "Its intervals are usually the narrower",
        "main_table",
        checks.narrow_intervals,
        PAPER_METHODS,
        ["Table 2"],
        [Reading("As usually the narrowest of the five", readings.narrowest_intervals)],
        finding=findings.narrow_intervals,
    ),
    Claim(
        "Its ARI gains are marked on four datasets",
        "main_table",
        checks.marked_gains,
        ("ksil", "kmeans"),
        ["Table 1"],
        [Reading("As gains whose paired 95% interval is above 0", readings.significant_gains)],
        finding=findings.marked_gains,
    ),
    Claim(
        "It costs little more than k-means, and less than iLOF",
        "main_table",
        checks.cost,
        ("ksil", "kmeans", "ilof_kmeans"),
        ["Table 2"],
        [
            Reading("With the limit of 3 times on every dataset", readings.cost_on_every_dataset),
            Reading(
                "By the published times, which are of the authors' code, not ours",
                readings.cost_by_the_authors_times,
            ),
        ],
        finding=findings.cost,
    ),
    Claim(
        "From k-means++ starts it wins almost everywhere, and its losses are tiny",
        "kpp",
        checks.kpp_wins,
        ("ksil", "kmeans"),
        ["Figure 5"],
        [
            Reading(
                "As mean changes of at least three quarters of the published ones",
                readings.kpp_mean_changes,
            ),
            Reading(
                "Without the three UMAP datasets, whose embeddings are not the authors'",
                readings.kpp_without_umap,
            ),
        ],
        finding=findings.kpp_wins,
    ),
    Claim(
        "SIL, ARI and ACC peak near the true k",
        "misspecified_k",
        checks.peaks,
        shown_in=["Figure 4", "Figure 9"],
        others=[
            Reading(
                "By the mean curves that the paper draws, whose datasets change with k",
                readings.peaks_of_mean_curves,
            )
        ],
        earlier=[Reading("The first rule, on all datasets", earlier_rules.peaks_on_all_datasets)],
        change="it leaves out the datasets with a true k of 2, which cannot peak lower",
        finding=findings.peaks,
    ),
    Claim(
        "Replaced rows hurt ARI most, and injected ones SIL",
        "stress",
        checks.outliers,
        shown_in=["Figure 6"],
        others=[
            Reading(
                "By the mean change over all shares of outliers, not that at the highest",
                readings.outliers_over_all_shares,
            )
        ],
        finding=findings.outliers,
    ),
    Claim(
        "K-Sil outranks a-K-Sil and b-K-Sil",
        "ablation_signal",
        checks.signal_ranks,
        ("ksil", "a_ksil", "b_ksil"),
        ["Figure 7"],
        [Reading("On every dataset, not on average", readings.first_on_every_dataset)],
        finding=findings.signal_ranks,
    ),
    Claim(
        "A higher τ0 can inflate SIL, and τ0 = 1 is safe",
        "ablation_temperature",
        checks.initial_temperature,
        shown_in=["Figure 7"],
        others=[Reading("With safe as within 0.05", readings.safe_within_a_wider_allowance)],
        finding=findings.initial_temperature,
    ),
    Claim(
        "η from 0.1 to 0.3 changes nothing beyond the error bars",
        "ablation_learning_rate",
        checks.learning_rate,
        shown_in=["Figure 8"],
        others=[
            Reading(
                "By the means over datasets that Figure 8 draws",
                readings.rates_overlap_across_datasets,
            ),
            Reading("As no change of 0.01 or more", readings.rates_differ_little),
        ],
        earlier=[
            Reading(
                "The first rule, one check of all cells to three decimals",
                earlier_rules.rates_overlap_in_every_cell,
            ),
            Reading(
                "The second rule, a check for each metric to three decimals",
                earlier_rules.rates_overlap_rounded,
            ),
        ],
        change="it has a check for each metric, and does not round",
        finding=findings.learning_rate,
    ),
    Claim(
        "Every run converges, with settled weights and no tiny cluster",
        "convergence",
        checks.converges,
        shown_in=[f"Figure {number}" for number in (3, 10, 11, 12, 13, 14)],
        others=[
            Reading(
                "With only an empty cluster as too small, as in the authors' notebooks",
                readings.converges_without_empty_clusters,
            )
        ],
        finding=findings.converges,
    ),
    Claim(
        "After UMAP, s tracks accuracy better",
        "confidence",
        checks.confidence_after_umap,
        ("kmeans",),
        ["Figure 2"],
        [Reading("As a curve that lies higher", readings.accuracy_higher_on_average)],
        [Reading("The first rule, by correlation", earlier_rules.confidence_by_correlation)],
        "it compares how far ACC rises, not how ACC correlates with the percentile",
        finding=findings.confidence_after_umap,
    ),
    Claim(
        "s tracks the classical silhouette, much faster",
        "proxy_vs_exact",
        checks.proxy,
        ("kmeans",),
        ["Table 3"],
        [Reading("With an allowance of 0.02", readings.proxy_within_a_wider_allowance)],
        [Reading("The first rule, by mean times", earlier_rules.proxy_by_mean_times)],
        "it takes median times, not means",
        finding=findings.proxy,
    ),
]


def verdict_of(found: Sequence[Check]) -> str:
    passed = {bool(check.passed) for check in found}
    if not passed:
        return "not run"
    return "in part" if len(passed) == 2 else "holds" if True in passed else "fails"


class Outcome(NamedTuple):
    """What an earlier rule, or another reading, gives."""

    text: str
    checks: list[Check]

    @property
    def verdict(self) -> str:
        return verdict_of(self.checks)


class Judgement(NamedTuple):
    number: int
    claim: Claim
    checks: list[Check]
    earlier: Sequence[Outcome] = ()
    others: Sequence[Outcome] = ()
    finding: str = "It has no results to be judged by."

    @property
    def verdict(self) -> str:
        return verdict_of(self.checks)

    @property
    def disclosure(self) -> str:
        change = self.claim.change
        return change and f"This rule was chosen after its results were seen: {change}."

    @property
    def dissent(self) -> list[Outcome]:
        """The other readings that change the verdict."""
        return [other for other in self.others if other.verdict != self.verdict]


def judge_claims(saved: dict[str, Results]) -> list[Judgement]:
    judgements = []
    for number, claim in enumerate(CLAIMS, 1):
        results = saved.get(claim.experiment)
        judgement = Judgement(number, claim, [])
        if results and set(claim.needs) <= set(results.methods):
            earlier, others = (_outcomes(each, results) for each in (claim.earlier, claim.others))
            judgement = Judgement(number, claim, claim.judge(results), earlier, others)
            if judgement.checks:
                judgement = judgement._replace(finding=claim.finding(results))
        judgements.append(judgement)
    return judgements


def verdict_tally(judgements: Sequence[Judgement]) -> str:
    """How many claims get each verdict, as a sentence."""
    counts = Counter(judgement.verdict for judgement in judgements)
    parts = [
        f"{counts[verdict] or 'none'} {one if counts[verdict] < 2 else several}"
        for verdict, (one, several) in _VERBS.items()
        if counts[verdict] or verdict != "not run"
    ]
    return f"Of the paper's {len(judgements)} claims, {', '.join(parts[:-1])} and {parts[-1]}."


def _outcomes(ways: Sequence[Reading], results: Results) -> list[Outcome]:
    return [Outcome(way.text, found) for way in ways if (found := way.judge(results))]
