"""Parts of the results: some datasets or methods, one track, or the seeds that methods share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from data_prep.tracks import TRACKS
from experiments.display.dataset_facts import DatasetFacts, facts_of
from experiments.harness.query.results import Results


@dataclass(frozen=True)
class Track:
    """One track's part of the results. `place` is its position among the `count` that have rows."""

    key: str
    results: Results
    facts: dict[str, DatasetFacts]
    place: int
    count: int

    @property
    def title(self) -> str:
        return TRACKS.get(self.key, self.key)

    def heading(self, text: str) -> str:
        """A title, with the track's name if there are others."""
        return f"{text}: {self.title.lower()}" if self.count > 1 else text

    def latex_label(self, *words: str) -> str:
        """A table's label. The first track's does not name it, so that a \\ref always resolves."""
        own = [self.key] if self.place else []
        return "-".join([f"tab:{self.results.plan.name}", *words, *own])


def tracks_of(results: Results) -> list[Track]:
    """The tracks that have rows, in the order of `TRACKS`."""
    facts = facts_of(results)
    parts = {
        key: own
        for key in dict.fromkeys([*TRACKS, *(each.track for each in facts.values())])
        if (own := {name: each for name, each in facts.items() if each.track == key})
    }
    return [
        Track(key, only(results, "dataset", own), own, place, len(parts))
        for place, (key, own) in enumerate(parts.items())
    ]


def only(results: Results, column: str, names: Collection[str]) -> Results:
    """The results of these datasets or methods."""
    return _where(results, lambda rows: rows[column].isin(list(names)))


def tried(results: Results) -> pd.DataFrame:
    """The dataset, method and seed of each trial that has ended, well or not."""
    keys = ["dataset", "method", "seed"]
    return pd.concat([rows[keys] for rows in (results.runs, results.failures)]).drop_duplicates()


def on_shared_seeds(results: Results, methods: Sequence[str]) -> Results:
    """The methods' results at those seeds of each dataset at which all of them were tried."""
    results = only(results, "method", methods)
    counts = tried(results).value_counts(["dataset", "seed"])
    shared = set(counts.index[counts == len(set(methods))])

    def is_shared(rows: pd.DataFrame) -> pd.Series:
        pairs = zip(rows["dataset"], rows["seed"], strict=True)
        return pd.Series([pair in shared for pair in pairs], rows.index, dtype=bool)

    return _where(results, is_shared)


def seeds_in_words(results: Results) -> str:
    """How many seeds a dataset has, such as "one seed" or "3 to 10 seeds"."""
    fewest, most = results.runs.groupby("dataset")["seed"].nunique().agg(["min", "max"])
    if most == 1:
        return "one seed"
    return f"{most} seeds" if fewest == most else f"{fewest} to {most} seeds"


def _where(results: Results, is_kept: Callable[[pd.DataFrame], pd.Series]) -> Results:
    runs, failures = (rows[is_kept(rows)] for rows in (results.runs, results.failures))
    return replace(results, runs=runs, selection=replace(results.selection, failures=failures))
