"""Says when new rows are unlike those that a model was fitted on."""

import numpy as np

from ksil.columns.matrix import Layout
from ksil.explain.training_summary import Histograms
from ksil.tables.table import listed


def describe_drift(
    fitted: Histograms, layout: Layout, X: np.ndarray, labels: np.ndarray, remoteness: np.ndarray
) -> str:
    """A sentence that names what has moved, or nothing if the rows are like the fitted ones."""
    moved = fitted.drift(X, labels, remoteness)
    names = [*layout.owners, "the clusters' shares", "the distance from the clusters"]
    shares = {names[i]: moved[i] for i in np.argsort(moved, kind="stable") if moved[i]}
    if not shares:
        return ""
    parts = [f"{name} ({shares[name]:.0%})" for name in sorted(shares, key=lambda n: -shares[n])]
    return (
        "The new data has drifted from the fitted data. Share of rows that have moved, in: "
        f"{listed(parts, 6)}. Consider fitting again."
    )
