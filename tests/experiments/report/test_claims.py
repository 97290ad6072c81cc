"""Each rule, on made-up results that bear its claim out and on ones that contradict it."""

from itertools import product
from types import SimpleNamespace

import pandas as pd
import pytest

from experiments.report import cells
from experiments.report.cells import explain, float32_finding
from experiments.report.checks import MARKED_GAINS
from experiments.report.claims import CLAIMS, judge_claims, verdict_tally
from experiments.report.measures import PAPER_METHODS

METRICS = ("sil", "sil_exact", "acc", "nmi", "ari", "ami", "db", "seconds")


def rows(columns, **levels):
    """A row for each combination of the levels, with whatever `columns` gives for it."""
    levels = {"dataset": ["wine", "r8"], "method": ["ksil"], "seed": range(4)} | levels
    keys = [dict(zip(levels, values, strict=True)) for values in product(*levels.values())]
    return pd.DataFrame(key | columns(SimpleNamespace(**key)) for key in keys)


def saved(runs, **tables):
    return SimpleNamespace(
        runs=runs, methods=list(runs["method"].unique()), label=str, table=tables.get
    )


def scores(value):
    return dict.fromkeys(METRICS, value) | {"db": 1 - value}


def leading(by, methods=PAPER_METHODS, **levels):
    def columns(row):
        return scores(0.5 + row.seed / 1000 + by * (row.method == "ksil"))

    return saved(rows(columns, method=methods, **levels))


def spread(sign):
    def columns(row):
        return scores(0.5 + row.seed * (0.02 - sign * 0.01 * (row.method == "ksil")))

    return saved(rows(columns, method=PAPER_METHODS))


def timed(seconds):
    times = {"kmeans": 1, "ilof_kmeans": 3, "ksil": seconds}
    return saved(rows(lambda row: {"seconds": times[row.method]}, method=times))


def peaking(at):
    runs = rows(
        lambda row: scores(0.8 - abs(row.k_offset - at[row.dataset]) / 10),
        dataset=at,
        k_offset=range(-3, 4),
    )
    return saved(runs[~runs["dataset"].str.startswith("binary") | (runs["k_offset"] >= 0)])


def stressed(sign):
    slopes = {
        "replacement": {"ari": -0.01, "sil": 0.002},
        "injection": {"ari": -0.001, "sil": -0.01},
    }
    if sign < 0:
        slopes = {"replacement": {"ari": 0, "sil": -0.01}, "injection": {"ari": -0.01, "sil": 0.01}}

    def columns(row):
        return {
            m: 0.5 + slope * row.outlier_percent for m, slope in slopes[row.contamination].items()
        }

    return saved(rows(columns, contamination=slopes, outlier_percent=[0, 10, 20]))


def heated(sign):
    def columns(row):
        return scores(0.5 - sign * row.temperature / 10) | {
            "sil": 0.5 + sign * row.temperature / 10
        }

    return saved(rows(columns, temperature=[1.0, 2.0, 3.0]))


def rated(effect, noise):
    def columns(row):
        return scores(0.5 + effect * row.learning_rate + noise * row.seed)

    return saved(rows(columns, learning_rate=[0.1, 0.2, 0.3]))


def settled(well):
    outcome = {"n_iter": 12, "converged": int(well), "n_reseeded": 0}
    runs = rows(lambda row: outcome | {"smallest_cluster": 3 if well else 2})
    history = rows(lambda row: {"weight_correlation": 0.999 if well else 0.9}, iteration=[9, 10])
    return saved(runs, history=history)


def confident(before, after):
    """ACC in each space, as a function of the percentile as a share."""
    curves = {"original": before, "umap": after}
    percentiles = rows(
        lambda row: {"acc": curves[row.space](row.percentile / 100)},
        dataset=["mice_protein", "vehicle"],
        method=["kmeans"],
        space=curves,
        percentile=range(0, 100, 5),
    )
    return saved(percentiles, percentiles=percentiles)


def proxied(pearson, mae, exact_seconds):
    def columns(row):
        times = {"exact_seconds": exact_seconds, "proxy_seconds": 1 if row.seed else 100}
        return {"pearson": pearson, "mae": mae} | times

    return saved(rows(columns, method=["kmeans"]))


# The sign is 1 for results that bear the claim out, and -1 for those against it.
CASES = {
    1: lambda sign: leading(sign / 10),
    2: spread,
    3: lambda sign: leading(0.05 + sign * 0.04, dataset=MARKED_GAINS),
    4: lambda sign: timed(3 - sign),
    5: lambda sign: leading(sign / 10, ["kmeans", "ksil"]),
    6: lambda sign: peaking({"wine": 2 - sign, "r8": sign - 2}),
    7: stressed,
    8: lambda sign: leading(sign / 10, ["ksil", "a_ksil", "b_ksil"]),
    9: heated,
    10: lambda sign: rated(0.1, 0.01 if sign > 0 else 0.001),
    11: lambda sign: settled(sign > 0),
    12: lambda sign: confident(lambda p: 0.4 + p / 5, lambda p: 0.4 + p * (2 + sign) / 10),
    13: lambda sign: proxied(0.9, 0.1, 10) if sign > 0 else proxied(0.7, 0.15, 3),
}


def judge(number, results):
    claim = CLAIMS[number - 1]
    # Claims that share an experiment need columns that this case may lack.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.claims.CLAIMS", [claim])
        return judge_claims({claim.experiment: results})[0]


@pytest.mark.parametrize("sign, verdict", [(1, "holds"), (-1, "fails")])
@pytest.mark.parametrize("number", range(1, 14))
def test_each_rule_follows_the_results(number, sign, verdict):
    judgement = judge(number, CASES[number](sign))
    assert judgement.verdict == verdict
    assert judgement.finding != judge(number, CASES[number](-sign)).finding


def test_a_claim_without_its_methods_or_results_is_not_run():
    assert judge(1, leading(0.1, ["kmeans", "ksil"])).verdict == "not run"
    assert {judgement.verdict for judgement in judge_claims({})} == {"not run"}


def test_the_tally_counts_each_verdict():
    judgements = [judge(1, leading(0.1)), judge(5, CASES[5](-1)), judge(2, spread(-1))]
    assert verdict_tally(judgements).endswith("1 holds, none holds in part and 2 fail.")


def test_a_flat_curve_has_no_peak_near_the_true_k():
    flat = rows(lambda row: scores(0.5), k_offset=range(-1, 4))
    assert judge(6, saved(flat)).verdict == "fails"


def test_a_tie_does_not_depend_on_where_rounding_falls():
    runs = rows(
        lambda row: scores(0.5004 if row.method == "ksil" else 0.5006), method=PAPER_METHODS
    )
    judgement = judge(1, saved(runs))
    assert [check.passed for check in judgement.checks] == [False, False, True, True, True, False]
    assert (judgement.verdict, judgement.earlier[0].verdict) == ("in part", "fails")


def test_small_losses_fail_claim_5_though_the_means_are_the_published_ones():
    def columns(row):
        return scores(0.5 + {"wine": 0.11, "r8": -0.01}[row.dataset] * (row.method == "ksil"))

    judgement = judge(5, saved(rows(columns, method=["kmeans", "ksil"])))
    assert judgement.verdict == "fails"
    assert [other.verdict for other in judgement.dissent] == ["holds"]
    assert "ARI +10.00%" in judgement.checks[0].evidence
    assert "ARI +9.80%" in judgement.checks[0].published


def test_datasets_with_two_classes_cannot_carry_claim_6():
    judgement = judge(6, peaking({"binary_1": 0, "binary_2": 0, "r8": -3}))
    assert (judgement.verdict, judgement.earlier[0].verdict) == ("fails", "holds")
    assert judge(6, peaking({"binary_1": 0})).verdict == "not run"


def test_claim_10_sees_a_gap_that_rounding_hides():
    judgement = judge(10, rated(0.001, 0.00001))
    assert judgement.verdict == "fails"
    assert [outcome.verdict for outcome in judgement.earlier] == ["holds", "holds"]
    assert [outcome.verdict for outcome in judgement.dissent] == ["holds"]
    assert judge(10, rated(0, 0)).verdict == "holds"


def test_the_first_rules_of_claims_12_and_13_are_computed():
    steeper_but_bent = judge(12, confident(lambda p: 0.4 + p / 10, lambda p: 0.4 + p**4 / 2))
    assert (steeper_but_bent.verdict, steeper_but_bent.earlier[0].verdict) == ("holds", "fails")
    one_slow_run = judge(13, proxied(0.9, 0.1, 10))
    assert (one_slow_run.verdict, one_slow_run.earlier[0].verdict) == ("holds", "in part")


def test_a_changed_rule_is_disclosed_with_its_forerunner():
    judgements = judge_claims({})
    assert [j.number for j in judgements if j.disclosure] == [1, 6, 10, 12, 13]
    assert [j.number for j in judgements if j.claim.earlier] == [1, 6, 10, 12, 13]


@pytest.mark.parametrize(
    "plain, cast, answer",
    [(0.045, 0.133, "Yes"), (0.045, 0.05, "No"), (0.133, 0.05, "There is no")],
)
def test_the_float32_finding_follows_the_results(plain, cast, answer):
    runs = rows(
        lambda row: scores(cast if row.cast == "first" else plain),
        dataset=["ionosphere"],
        cast=["none", "first", "last"],
        umap_seed=[0, 1],
    )
    table = float32_finding(saved(runs), cells.compare_main_table(None))
    assert table.note.startswith(answer)
    assert [row[-1] for row in table.rows[1:]] == ["2 of 2", "0 of 2", "2 of 2"]
    assert (
        float32_finding(saved(runs.query("umap_seed == 1")), cells.compare_main_table(None)) is None
    )


@pytest.mark.parametrize("count, cause", [(5000, "this copy has 5,000 rows"), (4936, "No cause")])
def test_a_cause_counts_the_rows_of_the_copy_that_ran(count, cause):
    main = saved(rows(lambda row: scores(0.01), dataset=["r8"]))
    main.store = SimpleNamespace(manifest=lambda: {"datasets": {"r8": {"rows": count}}})
    main.plan = plan = SimpleNamespace(protocol="published", seeds=lambda dataset: range(4))
    plan.with_config = plan.under = lambda *_, **__: plan
    assert cause in explain(cells.compare_main_table(main), main, None)["r8"]


def test_a_slowdown_is_not_rounded_up_to_1():
    assert "0.8 to 0.8 times as fast" in judge(13, proxied(0.9, 0.1, 0.8)).finding


@pytest.mark.parametrize("dataset, is_said", [("ionosphere", True), ("wine", False)])
def test_claim_5_says_where_its_verdict_depends_on_the_processor(dataset, is_said):
    finding = judge(5, leading(0.1, ["kmeans", "ksil"], dataset=[dataset])).finding
    assert ("depends on the processor" in finding) == is_said
