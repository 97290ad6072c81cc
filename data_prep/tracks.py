"""The kinds of data that a leaderboard keeps apart, since each favours other methods."""

from collections.abc import Mapping
from typing import Any

TRACKS = {
    "numeric": "Real numeric tables",
    "mixed": "Mixed tables",
    "texts": "Texts",
    "pictures": "Pictures",
    "shapes": "Synthetic shapes",
}
_BY_ENCODER = {"text": "texts", "image": "pictures"}
_DRAWN_SOURCES = ("gagolewski", "matrix", "generator")


def track_of(entry: Mapping[str, Any], has_categories: bool = False) -> str:
    """The track that a dataset's entry names, or else the one that its source suggests."""
    source, encoder = entry.get("source", {}), entry.get("encoder") or {}
    if track := entry.get("track") or _BY_ENCODER.get(encoder.get("kind", "")):
        return track
    if source.get("kind") in _DRAWN_SOURCES or str(source.get("loader")).startswith("make_"):
        return "shapes"
    return "mixed" if has_categories else "numeric"
