"""One track's standings: what each table and figure of a leaderboard is drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from experiments.display.bootstrap import bootstrap_intervals
from experiments.display.method_marks import MethodMarks, references_of
from experiments.display.standings import Standings
from experiments.display.subsets import Track, tracks_of, tried
from experiments.harness.config.metric_traits import SECONDS
from experiments.harness.query.results import Results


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
