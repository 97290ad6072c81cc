"""The leaderboard's page: one file, with sortable tables and the clusterings of 2-D data."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.display.methods import references_of
from experiments.display.output import Output
from experiments.display.standings import TrackBoard
from experiments.display.table import Best
from experiments.display.tracks import drawn_dataset
from experiments.harness.results import Results
from ksil.support.colors import COLORS, SPARE_COLORS
from ksil.support.pages import data_url, render

_DRAWN_POINTS = 1500
_TERMS = {
    "Mean rank": "A method's place among the methods on each dataset, averaged. 1 is best.",
    "95% interval": "The middle 95% of the means that come from drawing the datasets anew, with "
    "replacement.",
    "Seconds": "The time of one fit on this run's machine. A method that ran elsewhere has none.",
    "p": "The chance of ranks this one-sided if neither method were the better.",
    "sd": "The standard deviation over the seeds.",
    "Imbalance": "The size of the largest class over that of the smallest.",
}


def leaderboard_page(results: Results, boards: list[TrackBoard], focus: str, output: Output) -> str:
    """The page's HTML. `output` holds its tables and figures, with the ranking first."""
    methods = list(dict.fromkeys([*(m for b in boards for m in b.standings.scores), focus]))
    links = {results.label(method): i for i, method in enumerate(methods)}
    links |= {b.marks.label(m): methods.index(m) for b in boards for m in b.methods}
    keys = [board.track.key for board in boards]
    entries = results.plan.config["metric"]
    metrics = {
        results.metric_label(name): str(entries.get(name, {}).get("description", ""))
        for name in boards[0].by_metric
    }
    content = {
        "title": results.plan.title,
        "caveat": output.caveat,
        "tracks": [
            {"key": b.track.key, "title": b.track.title, **_exhibits(output, b.track.key, keys)}
            for b in boards
        ],
        "rest": _exhibits(output, None, keys),
        "terms": {name: text for name, text in metrics.items() if text} | _TERMS,
        "links": links,
        "style": _asset("leaderboard.css"),
        "script": _asset("leaderboard.js"),
        "data": {
            "metric": boards[0].metric_label,
            "methods": list(map(results.label, methods)),
            "focus": methods.index(focus),
            "tracks": [_track(board, methods) for board in boards],
            "datasets": [each for board in boards for each in _datasets(board, methods)],
            "colors": COLORS + SPARE_COLORS,
        },
    }
    return render(
        "experiments.display",
        "leaderboard.html",
        content,
        is_best=lambda cell: isinstance(cell, Best),
    )


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _exhibits(output: Output, track: str | None, shown: list[str]) -> dict[str, Any]:
    """The tables and figures of a track, or with None those of no track that is shown."""

    def belongs(name: str) -> bool:
        own = output.tracks.get(name)
        return own == track if track else own not in shown

    return {
        "tables": [table for name, table in output.tables.items() if belongs(name)],
        "images": [
            (data_url(output.files[f"{name}.png"]), caption.removesuffix(output.caveat))
            for name, caption in output.captions.items()
            if belongs(name)
        ],
    }


def _track(board: TrackBoard, methods: list[str]) -> dict[str, Any]:
    labels = [board.marks.label(m) if m in board.methods else None for m in methods]
    track = board.track
    return {"key": track.key, "title": track.title, "methods": labels, "note": board.marks.note}


def _datasets(board: TrackBoard, methods: list[str]) -> Iterator[dict[str, Any]]:
    standings, runs = board.standings, board.results.runs
    runs = runs.assign(
        seconds=runs["seconds"].where(references_of(runs) == ""),
        found=runs.get("clusters_found", np.nan),
    )
    details = runs.groupby(["dataset", "method"]).agg(
        sd=(standings.metric, "std"), seconds=("seconds", "mean"), found=("found", "mean")
    )
    details = details.assign(
        score=standings.scores.mask(standings.is_failed).stack(), rank=standings.ranks.stack()
    )
    firsts = runs.groupby(["dataset", "method"])["trial"].first()
    for name in standings.scores.index:
        cells = details.loc[name].reindex(methods).astype(float).round(5).astype(object)
        facts = board.track.facts[name]
        yield asdict(facts) | {
            "label": facts.label,
            "plane": _plane(board.results, name, firsts[name].reindex(methods)),
            "cells": cells.where(cells.notna(), None).to_dict("records"),
        }


def _plane(results: Results, dataset: str, trials: pd.Series) -> dict[str, Any] | None:
    """A sample of the rows, their classes, and the labels of these trials."""
    answers = results.store.answers
    try:
        truth, X = answers.get(drawn_dataset(results, dataset).data[0])
    except (KeyError, IndexError):  # It is not 2-D, or only scores were kept.
        return None
    rows = np.random.default_rng(0).permutation(len(X))[:_DRAWN_POINTS]
    centred = X[rows] - (X.max(axis=0) + X.min(axis=0)) / 2
    points = np.round(127.5 + 255 * centred / (np.ptp(X, axis=0).max() or 1))

    def labels(trial: Any) -> str | None:
        with suppress(KeyError):  # The shipped reference has no labels.
            return None if pd.isna(trial) else _packed(answers.get(trial).labels[rows])
        return None

    return {
        "points": _bytes(points.clip(0, 255)),
        "truth": _packed(truth[rows]),
        "labels": list(map(labels, trials)),
    }


def _packed(labels: np.ndarray) -> str:
    """Labels as text, with 0 for noise. They count as they appear, so like ones look alike."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return _bytes(np.where(labels == -1, 0, firsts.argsort().argsort()[inverse] % 255 + 1))


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
