"""The paper's claims, each with the rule that decides it."""

from collections.abc import Callable
from typing import NamedTuple

from experiments.harness.results import Results
from experiments.report import checks
from experiments.report.checks import Check

RULE = (
    "A claim holds if all of its checks pass, fails if none does, and otherwise holds in part. "
    "The thresholds are this project's reading of the paper's words. Checks cover the datasets "
    "that have results."
)


class Claim(NamedTuple):
    text: str
    experiment: str
    judge: Callable[[Results], list[Check]]
    needs: tuple[str, ...] = ("ksil",)


_FIVE = checks.PAPER_METHODS
CLAIMS = [
    Claim("K-Sil has the best scores of the five methods", "main_table", checks.best_scores, _FIVE),
    Claim("Its intervals are usually the narrower", "main_table", checks.narrow_intervals, _FIVE),
    Claim(
        "Its ARI gains are marked on four datasets",
        "main_table",
        checks.marked_gains,
        ("ksil", "kmeans"),
    ),
    Claim(
        "It costs little more than k-means, and less than iLOF",
        "main_table",
        checks.cost,
        ("ksil", "kmeans", "ilof_kmeans"),
    ),
    Claim(
        "From k-means++ starts it wins almost everywhere, and its losses are tiny",
        "kpp",
        checks.kpp_wins,
        ("ksil", "kmeans"),
    ),
    Claim("SIL, ARI and ACC peak near the true k", "misspecified_k", checks.peaks),
    Claim("Replaced rows hurt ARI most, and injected ones SIL", "stress", checks.outliers),
    Claim(
        "K-Sil outranks a-K-Sil and b-K-Sil",
        "ablation_signal",
        checks.signal_ranks,
        ("ksil", "a_ksil", "b_ksil"),
    ),
    Claim(
        "A higher τ0 can inflate SIL, and τ0 = 1 is safe",
        "ablation_temperature",
        checks.initial_temperature,
    ),
    Claim(
        "η from 0.1 to 0.3 changes nothing beyond the error bars",
        "ablation_learning_rate",
        checks.learning_rate,
    ),
    Claim(
        "Every run converges, with settled weights and no tiny cluster",
        "convergence",
        checks.converges,
    ),
    Claim(
        "After UMAP, s tracks accuracy better",
        "confidence",
        checks.confidence_after_umap,
        ("kmeans",),
    ),
    Claim(
        "s tracks the classical silhouette, much faster",
        "proxy_vs_exact",
        checks.proxy,
        ("kmeans",),
    ),
]


class Judgement(NamedTuple):
    number: int
    claim: Claim
    checks: list[Check]

    @property
    def verdict(self) -> str:
        passed = {check.passed for check in self.checks}
        if not passed:
            return "not run"
        return "in part" if len(passed) == 2 else "holds" if True in passed else "fails"


def judge_claims(saved: dict[str, Results]) -> list[Judgement]:
    judgements = []
    for number, claim in enumerate(CLAIMS, 1):
        results = saved.get(claim.experiment)
        can_judge = results and set(claim.needs) <= set(results.methods)
        judgements.append(
            Judgement(number, claim, claim.judge(results) if results and can_judge else [])
        )
    return judgements
