"""Methods side by side over many datasets: means, ranks and paired tests, track by track."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from experiments.display.comparison import (
    ALPHA,
    bootstrap_intervals,
    holm,
    outcomes,
    rank_sum,
    too_few,
    wilcoxon,
)
from experiments.display.methods import MethodMarks, references_of
from experiments.display.summary import number
from experiments.display.table import Best, Table
from experiments.display.tracks import DatasetFacts, Track, facts_of, tracks_of, tried
from experiments.harness.config.catalogue import SECONDS
from experiments.harness.results import Results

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


@dataclass(frozen=True)
class TrackBoard:
    """The methods' standings on one track, by metric. The first metric is the one that ranks.

    `focus` is None if that method was not run here. `absent` has all such methods.
    """

    track: Track
    by_metric: dict[str, Standings]
    focus: str | None
    absent: list[str]

    @property
    def results(self) -> Results:
        return self.track.results

    @property
    def standings(self) -> Standings:
        return next(iter(self.by_metric.values()))

    @property
    def metric_label(self) -> str:
        return self.results.metric_label(self.standings.metric)

    @cached_property
    def marks(self) -> MethodMarks:
        scores = self.standings.scores
        return MethodMarks.of(self.results, list(scores.index), list(scores))

    @cached_property
    def overview(self) -> pd.DataFrame:
        """A row for each method, the best first: its mean rank, mean scores and seconds."""
        standings = self.standings
        runs = self.results.runs[self.results.runs["dataset"].isin(standings.scores.index)]
        seconds = _local_seconds(runs).clip(lower=1e-6)
        columns = {
            "rank": standings.ranks.mean(),
            **{metric: each.scores.mean() for metric, each in self.by_metric.items()},
            SECONDS: np.exp(np.log(seconds).groupby("method").mean()).drop(_untimed(runs)),
        }
        overview = pd.DataFrame(columns).reindex(standings.scores.columns).rename_axis("method")
        return overview.sort_values(standings.metric, ascending=standings.sign < 0, kind="stable")

    @property
    def methods(self) -> list[str]:
        """The methods, the best first."""
        return list(self.overview.index)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The bootstrap intervals of each method's mean score, and of its mean rank."""
        of_ranks = bootstrap_intervals(self.standings.ranks).add_prefix("rank_")
        return bootstrap_intervals(self.standings.scores).join(of_ranks).loc[self.methods]


def boards_of(
    results: Results, methods: Sequence[str], metrics: Sequence[str], focus: str
) -> list[TrackBoard]:
    """A board for each track with a dataset on which all of that track's methods were tried."""
    boards = []
    for track in tracks_of(results):
        present = set(tried(track.results)["method"])
        own = _measured(track.results, metrics[0], [name for name in methods if name in present])
        by_metric = {
            metric: Standings.of(track.results, metric, _measured(track.results, metric, own))
            for metric in metrics
        }
        absent = [name for name in methods if name not in own]
        if not by_metric[metrics[0]].scores.empty:
            boards.append(TrackBoard(track, by_metric, focus if focus in own else None, absent))
    return [replace(b, track=replace(b.track, place=i)) for i, b in enumerate(boards)]


def _measured(results: Results, metric: str, methods: Sequence[str]) -> list[str]:
    """The methods, less those whose saved rows lack the metric. That is no failure of theirs."""
    runs = results.runs
    if metric == SECONDS:
        lacking = _untimed(runs)
    else:
        counts = runs.groupby("method")[metric].count()
        lacking = list(counts.index[counts == 0])
    return [name for name in methods if name not in lacking]


def _local_seconds(runs: pd.DataFrame) -> pd.Series:
    local = runs.assign(seconds=runs[SECONDS].where(references_of(runs) == "").astype(float))
    return local.groupby(["method", "dataset"])[SECONDS].mean()


def _untimed(runs: pd.DataFrame) -> list[str]:
    """The methods that lack a time on some dataset. A mean over the rest would not compare."""
    has_gap = _local_seconds(runs).isna().groupby("method").any()
    return list(has_gap.index[has_gap])
