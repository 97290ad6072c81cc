"""A clustering in a few lines of text."""

import numpy as np

from ksil.metrics import label_scores
from ksil.search import KChoice
from ksil.tables.table import listed

_BAR_WIDTH = 40


def curve(choice: KChoice) -> list[str]:
    lines = ["   k  silhouette  without clusters"]
    top = max(choice.silhouettes.max(), 1e-9)
    for k, found, reference in zip(
        choice.candidates, choice.silhouettes, choice.references, strict=True
    ):
        bar = "#" * round(_BAR_WIDTH * max(found, 0) / top) + " <" * (k == choice.k)
        lines.append(f"{k:4}  {found:10.3f}  {reference:16.3f}  {bar}")
    return [*lines, choice.verdict]


def outcome(
    labels: np.ndarray, margins: np.ndarray, k: int, truth: list[str | None] | None
) -> list[str]:
    sizes = [f"{size:,}" for size in np.bincount(labels, minlength=k)]
    lines = [
        f"{k} cluster(s), of sizes {listed(sizes, 30)}. Mean silhouette margin "
        f"{margins.mean():.3f}."
    ]
    if truth is not None:
        known = np.array([name is not None for name in truth])
        classes = np.unique([name for name in truth if name is not None], return_inverse=True)[1]
        if not known.any() or classes.max() + 1 > max(1000, 10 * k):
            return [*lines, "The label column is empty, or has too many classes to score against."]
        scores = label_scores(classes, labels[known])
        listing = ", ".join(f"{name.upper()} {scores[name]:.3f}" for name in ("ari", "nmi", "acc"))
        lines.append(f"Against the labels of {known.sum():,} rows: {listing}")
    return lines
