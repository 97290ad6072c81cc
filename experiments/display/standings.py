"""Methods side by side over many datasets: means, ranks, and paired tests against one of them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from experiments.display.bootstrap import bootstrap_intervals
from experiments.display.comparison import ALPHA, holm, outcomes, rank_sum, too_few, wilcoxon
from experiments.display.dataset_facts import DatasetFacts, facts_of
from experiments.display.method_marks import MethodMarks
from experiments.display.summary import number
from experiments.display.table import Best, Table
from experiments.harness.query.results import Results

_MARKS = {"win": " ↓", "loss": " ↑", "tie": ""}  # The focus's outcome, shown at its rival.


@dataclass(frozen=True)
class Standings:
    """`scores` has a row for each dataset on which every method was tried, and a column for each.

    A method that failed there, or has no score, ranks last and takes the worst score.
    """

    results: Results
    metric: str
    scores: pd.DataFrame
    is_failed: pd.DataFrame

    @classmethod
    def of(cls, results: Results, metric: str, methods: Sequence[str]) -> "Standings":
        keys = ["dataset", "method"]
        datasets = results.datasets
        tried = pd.concat([results.runs[keys], results.failures[keys]]).value_counts().unstack()
        tried = tried.reindex(index=datasets, columns=methods).notna().all(axis=1)
        means = results.runs.groupby(keys)[metric].mean().unstack()
        means = means.reindex(index=datasets, columns=methods)[tried].dropna(how="all").round(9)
        worst = means.max(axis=1) if results.is_lower_better(metric) else means.min(axis=1)
        return cls(results, metric, means.T.fillna(worst).T, means.isna())

    @property
    def sign(self) -> int:
        return -1 if self.results.is_lower_better(self.metric) else 1

    @property
    def ranks(self) -> pd.DataFrame:
        return (-self.sign * self.scores).mask(self.is_failed).rank(axis=1, na_option="bottom")

    def against(self, focus: str) -> pd.DataFrame:
        """The focus's mean lead over each rival, with two 95% intervals and its test."""
        leads = self.scores.drop(columns=focus).rsub(self.scores[focus], axis=0).round(9)
        half = leads.sem() * scipy.stats.t.ppf(0.975, len(leads) - 1)
        tests = _tested(leads, self.sign).assign(
            ci_low=leads.mean() - half, ci_high=leads.mean() + half
        )
        gains = self.sign * leads
        return tests.assign(
            ahead=(gains > 0).sum(), level=(gains == 0).sum(), behind=(gains < 0).sum()
        ).join(bootstrap_intervals(leads))

    def for_print(
        self, focus: str | None, label: str, facts: Mapping[str, DatasetFacts] | None = None
    ) -> Table:
        """The table of datasets × methods, as a paper would have it."""
        results = self.results
        facts = facts or facts_of(results)
        methods = list(self.scores)
        by_seed = results.runs.groupby(["dataset", "seed", "method"])[self.metric].mean().dropna()
        by_seed = by_seed.unstack().reindex(columns=methods)
        rows = []
        seed_counts: set[int] = set()
        for dataset in self.scores.index:
            seeds = by_seed.loc[dataset]
            seed_counts.update(filter(None, seeds.count()))
            rows.append([facts[dataset].label, *self._dataset_cells(dataset, seeds, focus)])

        marks = self._marks(self.scores, focus)
        means = self.scores.mean()
        ranks = self.ranks.mean()
        texts = {m: _short(means[m]) + marks.get(m, "") for m in methods}
        rows.append(["Mean", *_bold_best(texts, self.sign * means, 3)])
        texts = {m: number(ranks[m], 2) for m in methods}
        rows.append(["Mean rank", *_bold_best(texts, -ranks, 2)])

        title = f"{results.metric_label(self.metric)} on {len(self.scores)} datasets"
        method_marks = MethodMarks.of(results, list(self.scores.index), methods)
        header = ["Dataset", *map(method_marks.label, methods)]
        note = f"{self._note(seed_counts, focus)} {method_marks.note}".strip()
        return Table(title, header, rows, note, label=label, n_footer=2)

    @property
    def remark(self) -> str:
        sentences = []
        if self.is_failed.any(axis=None):
            sentences.append(
                "Where a method has no result it ranks last, and takes the worst score."
            )
        if left_out := len(self.results.datasets) - len(self.scores):
            sentences.append(
                f"{left_out} dataset(s) on which not every method was run are left out."
            )
        return " ".join(sentences)

    def _dataset_cells(self, dataset: str, seeds: pd.DataFrame, focus: str | None) -> list[str]:
        means, is_failed = self.scores.loc[dataset], self.is_failed.loc[dataset]
        marks = self._marks(seeds, focus)
        texts = {}
        for method, sd in seeds.std().items():
            spread = "" if np.isnan(sd) else f" ± {_short(sd)}"
            text = _short(means[method]) + spread + marks.get(method, "")
            texts[method] = "n/a" if is_failed[method] else text
        return _bold_best(texts, self.sign * means.mask(is_failed), 3)

    def _note(self, seed_counts: set[int], focus: str | None) -> str:
        fewest, most = min(seed_counts), max(seed_counts)
        span = str(most) if fewest == most else f"{fewest} to {most}"
        note = f"Mean ± sd over {span} {'seeds' if most > 1 else 'seed'}; the best is bold."
        n_rivals = self.scores.shape[1] - 1
        if focus and focus in self.scores and n_rivals:
            note += (
                f" ↑ and ↓ mark a method as better or worse than {self.results.label(focus)}: "
                f"Wilcoxon tests at {ALPHA}, Holm-corrected, paired by seed, and for the mean by "
                f"dataset. {too_few(most, 'seed', n_rivals)} "
                f"{too_few(len(self.scores), 'dataset', n_rivals)}"
            )
        return " ".join(f"{note} {self.remark}".split())

    def _marks(self, pairs: pd.DataFrame, focus: str | None) -> dict[str, str]:
        if focus not in pairs or pairs.shape[1] < 2:
            return {}
        if too_few(len(pairs), "", pairs.shape[1] - 1):
            return {}
        leads = pairs.drop(columns=focus).rsub(pairs[focus], axis=0).round(9)
        return _tested(leads, self.sign)["outcome"].map(_MARKS).to_dict()


def _tested(leads: pd.DataFrame, sign: int) -> pd.DataFrame:
    pairs = {name: each.dropna().to_numpy() for name, each in leads.items()}
    p = holm(pd.Series({name: wilcoxon(each) for name, each in pairs.items()}, dtype=float))
    sums = pd.Series({name: sign * rank_sum(each) for name, each in pairs.items()}, dtype=float)
    return pd.DataFrame({"lead": leads.mean(), "p_holm": p, "outcome": outcomes(p, sums)})


def _short(value: float) -> str:
    """A number without its leading zero, which would make a wide table wider."""
    return re.sub(r"^(-?)0", r"\1", number(value))


def _bold_best(texts: dict[str, str], merits: pd.Series, decimals: int) -> list[str]:
    merits = merits.round(decimals)
    best = set(merits.index[merits == merits.max()])
    return [Best(text) if name in best else text for name, text in texts.items()]
