"""Assembles the page."""

from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from data_prep.cache import atomic_path
from data_prep.tables.layout import is_blank
from ksil.command.fitting import Fitted
from ksil.command.inputs import Data
from ksil.command.report import charts, traits
from ksil.metrics import exact_silhouettes

_DRAWN_ROWS, _WORDED_ROWS = 2500, 50_000
_MEMBERS, _SHOWN_COLUMNS, _CELL_CHARACTERS = 5, 7, 260
_MAX_CAPTIONED = 12


def _sample(n_rows: int, size: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(n_rows)[:size])


def write_report(
    path: Path,
    data: Data,
    fitted: Fitted,
    labels: np.ndarray,
    margins: np.ndarray,
    findings: list[str],
) -> None:
    clusters = _describe(data, fitted.prepared, labels, margins)
    drawn = _sample(len(labels), _DRAWN_ROWS)
    X = fitted.prepared[drawn]
    is_captioned = len(clusters) <= _MAX_CAPTIONED and data.source.kind == "text"
    captions = {
        c["number"]: f"{c['number']}: {c['name']}"
        if is_captioned and c["name"]
        else str(c["number"])
        for c in clusters
    }
    picture, layout = charts.cluster_map(X, labels[drawn], captions)
    silhouettes = np.nan_to_num(exact_silhouettes(X, [labels[drawn]])[0])
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("ksil.command.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["figure"] = lambda value: (
        f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.3g}"
    )
    page = templates.get_template("page.html.jinja").render(
        name=data.path.resolve().name,
        kind=data.source.kind,
        n_rows=len(labels),
        n_drawn=len(drawn),
        findings=findings,
        account=data.table.notes + data.account(),
        clusters=clusters,
        map=picture,
        layout=layout,
        silhouette=silhouettes.mean(),
        silhouette_plot=charts.silhouette_plot(silhouettes, labels[drawn]),
        choice=fitted.choice,
        curve=fitted.choice and charts.k_curve(fitted.choice),
    )
    with atomic_path(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _describe(
    data: Data, prepared: np.ndarray, labels: np.ndarray, margins: np.ndarray
) -> list[dict[str, Any]]:
    source = data.source
    columns = traits.column_traits(data.X, source.columns, labels) if source.kind == "table" else {}
    words = {}
    if source.kind == "text":
        texts, rows = data.column(source.columns[0]), _sample(len(labels), _WORDED_ROWS)
        words = traits.keywords([str(texts[row]) for row in rows], labels[rows])

    clusters = []
    for number in np.unique(labels).tolist():
        members = np.flatnonzero(labels == number)
        own_traits, own_words = columns.get(number, []), words.get(number, [])
        offsets = prepared[members] - prepared[members].mean(axis=0)
        count = min(_MEMBERS, (len(members) + 1) // 2)
        typical = members[np.argsort(np.vecdot(offsets, offsets), kind="stable")[:count]]
        doubtful = members[np.argsort(margins[members], kind="stable")[:count]]
        shown = _shown_columns(data, [trait.column for trait in own_traits])
        classes = (
            Counter(data.truth[row] for row in members if data.truth[row])
            if data.truth
            else Counter()
        )
        clusters.append(
            {
                "number": number,
                "color": charts.color_of(number),
                "size": len(members),
                "name": ", ".join([trait.name for trait in own_traits[:2]] + own_words[:3]),
                "margin": margins[members].mean(),
                "traits": own_traits,
                "words": own_words,
                "classes": ", ".join(
                    f"{name} {n / len(members):.0%}" for name, n in classes.most_common(2)
                ),
                "header": [data.table.names[position] for position in shown],
                "typical": _members(data, typical, shown, margins),
                "doubtful": _members(data, doubtful, shown, margins),
            }
        )
    return clusters


def _shown_columns(data: Data, telling: list[str]) -> list[int]:
    """A few columns that name a row, then those that were clustered."""
    naming = [
        i
        for i, why in data.left_out.items()
        if why.startswith(("ids", "text", "row", "the labels"))
    ]
    used = [data.table.find(name) for name in (telling or data.source.columns)[:_SHOWN_COLUMNS]]
    return (naming[:2] + used)[:_SHOWN_COLUMNS]


def _members(
    data: Data, rows: np.ndarray, shown: list[int], margins: np.ndarray
) -> list[dict[str, Any]]:
    numbers = data.table.column(0).index[rows]
    members = []
    for number, row in zip(numbers, rows, strict=True):
        cells = [data.table.cells.at[number, position] for position in shown]
        texts = ["" if is_blank(cell) else str(cell) for cell in cells]
        members.append(
            {
                "row": number,
                "margin": margins[row],
                "cells": [
                    text if len(text) <= _CELL_CHARACTERS else text[:_CELL_CHARACTERS] + "…"
                    for text in texts
                ],
                "image": charts.thumbnail(data.path / texts[-1])
                if data.source.kind == "image"
                else None,
            }
        )
    return members
