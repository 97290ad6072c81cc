"""What the results say of each dataset, and their parts: a track, some methods or some seeds."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from data_prep.dataset import TRACKS, track_of
from experiments.harness.results import Results
from experiments.harness.selection import DrawnDataset


@dataclass(frozen=True)
class DatasetFacts:
    """Sizes are those of the matrix that was clustered. Older results lack some of them."""

    name: str
    track: str
    rows: int | None
    source_rows: int | None
    columns: int | None
    classes: int | None
    imbalance: float | None

    @property
    def sample(self) -> str:
        """Such as "3,000 of 100,000 rows", or nothing if all rows were clustered."""
        if self.rows and self.source_rows and self.rows < self.source_rows:
            return f"{self.rows:,} of {self.source_rows:,} rows"
        return ""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.sample})" if self.sample else self.name


def drawn_dataset(results: Results, name: str) -> DrawnDataset:
    return results.selection.datasets.get(name, DrawnDataset(name, []))


def facts_of(results: Results) -> dict[str, DatasetFacts]:
    """The facts of each dataset that has rows, in the experiment's order."""
    manifest = results.store.manifest()
    found = {}
    for name in results.datasets:
        drawn = drawn_dataset(results, name)
        latest = manifest["datasets"].get(drawn.name, {})
        entry = results.plan.dataset_choice.entries.get(name, {})
        track = entry.get("track") or latest.get("track") or track_of(entry)
        sizes = _sizes(manifest, latest, drawn.data)
        keys = ("rows", "source_rows", "columns", "classes", "imbalance")
        found[name] = DatasetFacts(name, track, *map(sizes.get, keys))
    return found


def _sizes(manifest: dict[str, Any], latest: dict[str, Any], hashes: list[str]) -> dict[str, Any]:
    """The sizes of the rows that are drawn, which need not be the latest of that name."""
    if hashes and latest.get("content_hash") not in hashes:
        return next(filter(None, map(manifest["sizes"].get, hashes)), {})
    # Older results record a sample only at the end of the origin.
    sample = re.search(r", \d+ of (\d+) rows$", latest.get("origin", ""))
    return {"source_rows": int(sample[1]) if sample else latest.get("rows")} | latest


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
