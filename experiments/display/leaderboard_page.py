"""The leaderboard's page: one file, with sortable tables and the clusterings of 2-D data."""

import base64
from contextlib import suppress
from typing import Any

import numpy as np

from experiments.display.output import Output
from experiments.display.standings import Standings
from experiments.display.table import Best
from ksil.support.colors import COLORS, SPARE_COLORS
from ksil.support.pages import data_url, render

_DRAWN_POINTS = 1500


def leaderboard_page(standings: Standings, focus: str, output: Output) -> str:
    """The page's HTML. `output` holds its tables and figures, with the ranking first."""
    results = standings.results
    methods = list(standings.scores)
    trials = results.runs.groupby(["dataset", "method"])
    details = trials.agg(sd=(standings.metric, "std"), seconds=("seconds", "mean"))
    details["found"] = (
        trials["clusters_found"].mean() if "clusters_found" in results.runs else np.nan
    )
    details = details.assign(
        score=standings.scores.mask(standings.is_failed).stack(), rank=standings.ranks.stack()
    )
    sizes = results.store.manifest()["datasets"]
    datasets = []
    for name in standings.scores.index:
        cells = details.loc[name].reindex(methods).round(5).astype(object)
        size = {key: sizes.get(name, {}).get(key) for key in ("rows", "columns", "classes")}
        datasets.append(
            {
                "name": name,
                **size,
                "plane": _plane(standings, name),
                "cells": cells.where(cells.notna(), None).to_dict("records"),
            }
        )
    content = {
        "title": results.plan.title,
        "tables": list(output.tables.values()),
        "images": [
            (data_url(output.files[f"{n}.png"]), c.removesuffix(output.caveat))
            for n, c in output.captions.items()
        ],
        "caveat": output.caveat,
        "data": {
            "metric": results.metric_label(standings.metric),
            "methods": list(map(results.label, methods)),
            "focus": methods.index(focus),
            "datasets": datasets,
            "colors": COLORS + SPARE_COLORS,
        },
    }
    return render(
        "experiments.display",
        "leaderboard.html",
        content,
        is_best=lambda cell: isinstance(cell, Best),
    )


def _plane(standings: Standings, dataset: str) -> dict[str, Any] | None:
    """A sample of the rows, their classes, and each method's labels at its first seed."""
    results = standings.results
    hashes = next(g["data"] for _, g in results.selection.chosen if g["dataset"] == dataset)
    with suppress(KeyError, IndexError):  # It is not 2-D, or only scores were kept.
        truth, X = results.store.answers.get(hashes[0])
        rows = np.random.default_rng(0).permutation(len(X))[:_DRAWN_POINTS]
        centred = X[rows] - (X.max(axis=0) + X.min(axis=0)) / 2
        points = np.round(127.5 + 255 * centred / (np.ptp(X, axis=0).max() or 1))
        firsts = results.runs[results.runs["dataset"] == dataset].groupby("method")["trial"].first()
        labels = [
            _packed(results.store.answers.get(firsts[m]).labels[rows]) if m in firsts else None
            for m in standings.scores
        ]
        return {
            "points": _bytes(points.clip(0, 255)),
            "truth": _packed(truth[rows]),
            "labels": labels,
        }
    return None


def _packed(labels: np.ndarray) -> str:
    """Labels as text, with 0 for noise. They count as they appear, so like ones look alike."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return _bytes(np.where(labels == -1, 0, firsts.argsort().argsort()[inverse] % 255 + 1))


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
