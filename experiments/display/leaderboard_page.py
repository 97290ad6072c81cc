"""The leaderboard's page: one file, with sortable tables and the clusterings of 2-D data."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.display.latex import with_minus
from experiments.display.methods import references_of
from experiments.display.output import Output
from experiments.display.standings import TrackBoard
from experiments.display.table import Best
from experiments.display.tracks import drawn_dataset, only
from experiments.harness.results import Results
from experiments.harness.store import OTHERS
from ksil import __version__
from ksil.support.colors import COLORS, SPARE_COLORS
from ksil.support.pages import data_url, render

_DRAWN_POINTS = 1500
_TERMS = {
    "Mean rank": "A method's place among the methods on each dataset, averaged. 1 is best.",
    "95% interval": "The middle 95% of the means that come from drawing the datasets anew, with "
    "replacement.",
    "Seconds": "The time of one fit on this run's machine. A method that ran elsewhere has none.",
    "p": "The chance of ranks this one-sided if neither method were the better.",
    "Mean lead": "The method's score less the rival's, averaged over the datasets.",
    "sd": "The standard deviation over the seeds.",
    "Imbalance": "The size of the largest class over that of the smallest.",
}


def leaderboard_page(
    results: Results, boards: list[TrackBoard], focus: str, output: Output, tables: list[str]
) -> str:
    """The page's HTML. `output` holds its figures and its `tables`, with the ranking first."""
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
            {
                "key": b.track.key,
                "title": b.track.title,
                **_exhibits(output, tables, b.track.key, keys),
            }
            for b in boards
        ],
        "rest": _exhibits(output, tables, None, keys),
        "terms": {name: text for name, text in metrics.items() if text} | _TERMS,
        "links": links,
        "about": _about(results, methods),
        "methods": {
            results.label(m): results.plan.config["method"][m].get(
                "description", _code_of(results, m)
            )
            for m in methods
        },
        "files": ["runs.csv", *(name for name in output.files if name.endswith(".csv"))],
        "bibtex": output.files["references.bib"].decode(),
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
        with_minus=with_minus,
    )


def _about(results: Results, methods: list[str]) -> str:
    """What a citation needs: the version, the protocol, the seeds and the date of the run."""
    seeds = sorted(set(only(results, "method", methods).runs["seed"]))
    is_range = len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1
    which = f"{seeds[0]} to {seeds[-1]}" if is_range else ", ".join(map(str, seeds))
    date = max((request["date"][:10] for request, _ in results.selection.chosen), default="")
    commit = results.store.manifest().get("commit")
    facts = [
        f"K-Sil {__version__}",
        f"protocol {results.plan.protocol}",
        f"{len(results.datasets)} dataset(s)",
        f"seed{'s' * (len(seeds) > 1)} {which}",
        date and f"last run on {date}" + f", at commit {commit}" * bool(commit),
    ]
    return " · ".join(filter(None, facts))


def _code_of(results: Results, method: str) -> str:
    entry = results.plan.config["method"][method]
    return str(entry.get("estimator") or entry.get("function") or "A command.")


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _exhibits(
    output: Output, tables: list[str], track: str | None, shown: list[str]
) -> dict[str, Any]:
    """The tables and figures of a track, or with None those of no track that is shown."""

    def belongs(name: str) -> bool:
        own = output.tracks.get(name)
        return own == track if track else own not in shown

    return {
        "tables": [output.tables[name] for name in tables if belongs(name)],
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
    # As saved, since a seed's drawn row may hold the best scores of several trials.
    saved = board.results.store.read().drop_duplicates("trial", keep="last").set_index("trial")
    firsts = runs.groupby(["dataset", "method"])["trial"].first()
    for name in standings.scores.index:
        cells = details.loc[name].reindex(methods).astype(float).round(5).astype(object)
        facts = board.track.facts[name]
        yield asdict(facts) | {
            "label": facts.label,
            "plane": _plane(board, name, saved.reindex(firsts[name].reindex(methods))),
            "cells": cells.where(cells.notna(), None).to_dict("records"),
        }


def _plane(board: TrackBoard, dataset: str, trials: pd.DataFrame) -> dict[str, Any] | None:
    """A sample of the rows, their labelings, and the answers of these trials, by method."""
    answers = board.results.store.answers
    try:
        key = drawn_dataset(board.results, dataset).data[0]
        truth, X = answers.get(key)
    except (KeyError, IndexError):  # It is not 2-D, or only scores were kept.
        return None
    truths = [truth]
    with suppress(KeyError):
        truths += list(answers.get(key + OTHERS).labels)
    counts = [int(y.max()) + 1 for y in truths]
    rows = np.random.default_rng(0).permutation(len(X))[:_DRAWN_POINTS]
    centred = X[rows] - (X.max(axis=0) + X.min(axis=0)) / 2
    points = np.round(127.5 + 255 * centred / (np.ptp(X, axis=0).max() or 1))

    def answer(trial: Any, row: pd.Series) -> dict[str, Any] | None:
        from sklearn.metrics import adjusted_rand_score as ari  # Late: most pages need none.

        try:
            labels = answers.get(str(trial)).labels
        except KeyError:  # It has no trial here, or the shipped reference served it.
            return None
        # As in the scoring: the best of the labelings with the k that was asked for.
        fits = {
            i: ari(y[y >= 0], labels[y >= 0])
            for i, y in enumerate(truths)
            if pd.isna(row.get("k")) or row["k"] == counts[i]
        }
        if not fits:  # Older results kept only the first labeling.
            return None
        score = row[board.standings.metric]
        return {
            "labels": _packed(labels[rows]),
            "truth": max(fits, key=fits.__getitem__),
            "seed": int(row["seed"]),
            "score": None if pd.isna(score) else round(float(score), 5),
        }

    return {
        "points": _bytes(points.clip(0, 255)),
        "truths": [
            {"labels": _packed(y[rows]), "classes": n} for y, n in zip(truths, counts, strict=True)
        ],
        "answers": [answer(*each) for each in trials.iterrows()],
    }


def _packed(labels: np.ndarray) -> str:
    """Labels as text, with 0 for noise. They count as they appear, so like ones look alike."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return _bytes(np.where(labels == -1, 0, firsts.argsort().argsort()[inverse] % 255 + 1))


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
