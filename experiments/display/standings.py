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
    TRUSTED_FROM,
    bootstrap_intervals,
    holm,
    outcomes,
    rank_sum,
    too_few,
    wilcoxon,
)
from experiments.display.methods import MethodMarks, references_of
from experiments.display.summary import number
from experiments.display.table import DASH, Best, Table
from experiments.display.tracks import DatasetFacts, Track, facts_of, tracks_of, tried
from experiments.harness.config.catalogue import SECONDS
from experiments.harness.results import Results

ARROWS = {"win": " ↓", "loss": " ↑", "tie": ""}  # The focus's outcome, shown at its rival.


@dataclass(frozen=True)
class Standings:
    """`scores` has a row for each dataset on which every method was tried, and a column for each.

    `is_failed` marks a cell with no result. It ranks last and takes the dataset's worst score,
    unless the method has no result at all, and so no score either.
    """

    results: Results
    metric: str
    scores: pd.DataFrame
    is_failed: pd.DataFrame

    @classmethod
    def of(
        cls, results: Results, metric: str, methods: Sequence[str], keeps_gaps: bool = False
    ) -> "Standings":
        """A metric that is not defined for an answer counts as a failure, unless `keeps_gaps`."""
        keys = ["dataset", "method"]
        cells = {"index": results.datasets, "columns": methods}
        was_tried = tried(results).value_counts(keys).unstack().reindex(**cells).notna().all(axis=1)
        by_cell = results.runs.groupby(keys)[metric]
        means = by_cell.mean().unstack().reindex(**cells)[was_tried].dropna(how="all").round(9)
        is_failed = means.isna()
        if keeps_gaps:
            is_failed = by_cell.size().unstack().reindex_like(means).isna()
        worst = means.max(axis=1) if results.is_lower_better(metric) else means.min(axis=1)
        scores = means.mask(is_failed & ~is_failed.all(), worst, axis=0)
        return cls(results, metric, scores, is_failed)

    @property
    def scored(self) -> list[str]:
        """The methods that have a score on every dataset."""
        return list(self.scores.dropna(axis=1))

    def mean_cells(self, datasets: Sequence[str] | None = None) -> dict[str, str]:
        """Each method's mean. Only one of its own scores on all the datasets can be bold."""
        rows = self.scores.index if datasets is None else datasets
        scores, is_failed = self.scores.loc[rows], self.is_failed.loc[rows]
        means, counts = scores.mean().mask(is_failed.all()), scores.count()
        texts = {
            m: DASH
            if np.isnan(mean)
            else number(mean) + f" ({counts[m]})" * int(counts[m] < len(rows))
            for m, mean in means.items()
        }
        merits = self.sign * means.mask(is_failed.any() | (counts < len(rows)))
        return dict(zip(texts, _bold_best(texts, merits, 3), strict=True))

    @property
    def sign(self) -> int:
        return -1 if self.results.is_lower_better(self.metric) else 1

    @property
    def ranks(self) -> pd.DataFrame:
        return (-self.sign * self.scores).mask(self.is_failed).rank(axis=1, na_option="bottom")

    def against(self, focus: str) -> pd.DataFrame:
        """The focus's mean lead over each rival, with two 95% intervals and its test."""
        leads = (
            self.scores[self.scored].drop(columns=focus).rsub(self.scores[focus], axis=0).round(9)
        )
        half = leads.sem() * scipy.stats.t.ppf(0.975, len(leads) - 1)
        tests = _tested(leads, self.sign).assign(
            ci_low=leads.mean() - half, ci_high=leads.mean() + half
        )
        gains = self.sign * leads
        return tests.assign(
            ahead=(gains > 0).sum(), level=(gains == 0).sum(), behind=(gains < 0).sum()
        ).join(bootstrap_intervals(leads))

    def for_print(
        self,
        focus: str | None,
        label: str,
        facts: Mapping[str, DatasetFacts] | None = None,
        is_ranked: bool = True,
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

        marks = self._marks(self.scores[self.scored], focus)
        means = self.mean_cells().items()
        footer = [["Mean", *(type(c)(_shorter(c) + marks.get(m, "")) for m, c in means)]]
        if is_ranked and not self.has_gaps:
            ranks = self.ranks.mean()
            texts = {m: number(ranks[m], 2) for m in methods}
            footer.append(["Mean rank", *_bold_best(texts, -ranks, 2)])

        title = f"{results.metric_label(self.metric)} on {len(self.scores)} datasets"
        method_marks = MethodMarks.of(results, list(self.scores.index), methods)
        header = ["Dataset", *map(method_marks.label, methods)]
        note = f"{self._note(seed_counts, focus)} {method_marks.note}".strip()
        return Table(title, header, rows + footer, note, label=label, n_footer=len(footer))

    @property
    def has_gaps(self) -> bool:
        return bool((self.scores.isna() & ~self.is_failed).any(axis=None))

    @property
    def gaps_note(self) -> str:
        return self.has_gaps * (
            f"{self.results.metric_label(self.metric)} is not defined for some answers. A mean "
            "over fewer datasets has their number in brackets, and does not compare with the rest."
        )

    @property
    def remark(self) -> str:
        sentences = [self.gaps_note] if self.has_gaps else []
        if (counts := self.is_failed.sum()).any():
            failed = (f"{self.results.label(m)} on {n}" for m, n in counts[counts > 0].items())
            sentences.append(
                f"No result: {', '.join(failed)} of {len(self.scores)} dataset(s). There a method "
                "ranks last, and in a mean with results of its own it takes the worst score."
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
            texts[method] = DASH if is_failed[method] or np.isnan(means[method]) else text
        return _bold_best(texts, self.sign * means.mask(is_failed), 3)

    def _note(self, seed_counts: set[int], focus: str | None) -> str:
        fewest, most = min(seed_counts), max(seed_counts)
        span = str(most) if fewest == most else f"{fewest} to {most}"
        note = f"Mean ± sd over {span} {'seeds' if most > 1 else 'seed'}; the best is bold."
        n_rivals = len(self.scored) - 1
        if focus and focus in self.scored and n_rivals:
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
        return _tested(leads, self.sign)["outcome"].map(ARROWS).to_dict()


def _tested(leads: pd.DataFrame, sign: int) -> pd.DataFrame:
    pairs = {name: each.dropna().to_numpy() for name, each in leads.items()}
    p = holm(pd.Series({name: wilcoxon(each) for name, each in pairs.items()}, dtype=float))
    sums = pd.Series({name: sign * rank_sum(each) for name, each in pairs.items()}, dtype=float)
    return pd.DataFrame({"lead": leads.mean(), "p_holm": p, "outcome": outcomes(p, sums)})


def _short(value: float) -> str:
    return _shorter(number(value))


def _shorter(text: str) -> str:
    """A number without its leading zero, which would make a wide table wider."""
    return re.sub(r"^(-?)0", r"\1", text)


def _bold_best(texts: dict[str, str], merits: pd.Series, decimals: int) -> list[str]:
    merits = merits.round(decimals)
    best = set(merits.index[merits == merits.max()])
    return [Best(text) if name in best else text for name, text in texts.items()]


@dataclass(frozen=True)
class TrackBoard:
    """The methods' standings on one track, by metric. The first metric is the one that ranks.

    `focus` is None if that method has no results here. `absent` has those that were not run.
    """

    track: Track
    by_metric: dict[str, Standings]
    focus: str | None
    absent: list[str]
    is_ranked: bool = True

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
        """A row for each of `methods`: its mean rank, mean scores and seconds."""
        standings = self.standings
        runs = self.results.runs[self.results.runs["dataset"].isin(standings.scores.index)]
        seconds = _local_seconds(runs).clip(lower=1e-6)
        columns = {
            "rank": standings.ranks.mean() if self.is_ranked else np.nan,
            **{metric: each.scores.mean() for metric, each in self.by_metric.items()},
            SECONDS: np.exp(np.log(seconds).groupby("method").mean()).drop(_untimed(runs)),
        }
        overview = pd.DataFrame(columns).reindex(standings.scores.columns).rename_axis("method")
        if not self.is_ranked:
            return overview
        return overview.sort_values(standings.metric, ascending=standings.sign < 0, kind="stable")

    @property
    def methods(self) -> list[str]:
        """The methods. If the track is ranked, the best comes first."""
        return list(self.overview.index)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The bootstrap intervals of each method's mean score, and of its mean rank."""
        of_ranks = bootstrap_intervals(self.standings.ranks).add_prefix("rank_")
        of_ranks = of_ranks if self.is_ranked else of_ranks * np.nan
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
            metric: Standings.of(
                track.results, metric, _measured(track.results, metric, own), metric != metrics[0]
            )
            for metric in metrics
        }
        absent = [name for name in methods if name not in own and _is_meant_for(track, name)]
        if not (first := by_metric[metrics[0]]).scores.empty:
            own_focus = focus if focus in first.scored else None
            boards.append(
                TrackBoard(track, by_metric, own_focus, absent, is_ranked(results, track))
            )
    return [replace(b, track=replace(b.track, place=i)) for i, b in enumerate(boards)]


def is_ranked(results: Results, track: Track) -> bool:
    """A few datasets rank nothing, except in a small run that has no larger track."""
    largest = max(len(each.facts) for each in tracks_of(results))
    return len(track.facts) >= TRUSTED_FROM or largest < TRUSTED_FROM


def _is_meant_for(track: Track, method: str) -> bool:
    return track.key in track.results.plan.config["method"][method].get("runs_on", [track.key])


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
