"""What the saved results say of each dataset: its sizes, its sample and its track."""

import re
from dataclasses import dataclass
from typing import Any

from data_prep.tracks import track_of
from experiments.harness.query.results import Results
from experiments.harness.query.selection import DrawnDataset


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
