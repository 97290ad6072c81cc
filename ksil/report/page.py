"""Assembles the page."""

from collections import Counter
from importlib.resources import files
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ksil.auto.candidates import CLEAR, STRONG
from ksil.auto.sampling import SCORED_ROWS, sample_rows, spread_rows
from ksil.metrics import exact_silhouettes
from ksil.recipe import summary
from ksil.recipe.fitting import Fitted, Found
from ksil.recipe.inputs import Data
from ksil.recipe.result import Clustering
from ksil.report import charts, clusters, rows
from ksil.report.plane import lay_out
from ksil.support.cache import atomic_path
from ksil.support.pages import render
from ksil.support.plots import styled

_DRAWN_ROWS, _DRAWN_PICTURES = 8000, 2000
_HOVER_COLUMNS, _MISFIT_COLUMNS, _LISTED_MISFITS = 16, 8, 20
_WEAK = 0.25


def write_report(
    path: Path,
    data: Data,
    fitted: Fitted,
    labels: np.ndarray,
    margins: np.ndarray,
    findings: list[str],
) -> None:
    """`write_page`, from a result's parts. They do not tell the clusters' stability."""
    placed = fitted.model.place(data.X)._replace(labels=labels, margins=margins)
    write_page(path, Clustering(data, Found(fitted, placed, None)), findings)


@styled
def write_page(path: Path, result: Clustering, findings: list[str]) -> None:
    from plotly.offline import get_plotlyjs

    data, labels, prepared = result.data, result.placed.labels, result.fitted.prepared
    described = clusters.describe(result)
    telling = [line["column"] for cluster in described for line in cluster["leading"]]
    misfits = dict(islice(result.misfit_rows(), _LISTED_MISFITS))
    drawn = spread_rows(labels, _DRAWN_PICTURES if data.source.kind == "image" else _DRAWN_ROWS)
    drawn = np.union1d(drawn, np.flatnonzero(data.row_numbers.isin(list(misfits))))
    plane, layout = lay_out(prepared[drawn])
    still_map, _ = charts.cluster_map(plane, labels[drawn], {i: str(i) for i in range(result.k)})
    scored = sample_rows(len(labels), SCORED_ROWS)
    silhouettes = np.nan_to_num(exact_silhouettes(prepared[scored], [labels[scored]])[0])
    content = {
        "name": data.path.resolve().name if data.path else "the table",
        "kind": data.source.kind,
        "n_rows": len(labels),
        "n_drawn": len(drawn),
        "separation": _separation(result.silhouette),
        "silhouette": result.silhouette,
        "trust": Counter(cluster["trust"] for cluster in described).most_common(),
        "findings": findings,
        "space": summary.space_of(result.model),
        "account": data.table.notes + data.account(),
        "clusters": described,
        "points": _points(result, drawn, plane, telling, misfits),
        "layout": layout,
        "still_map": still_map,
        "n_misfits": result.n_misfits,
        "misfits": _misfit_table(data, misfits, telling),
        "silhouette_plot": charts.silhouette_plot(silhouettes, labels[scored]),
        "choice": result.choice,
        "curve": result.choice and charts.k_curve(result.choice),
        "plotly": get_plotlyjs(),
        "script": files("ksil.report").joinpath("map.js").read_text("utf-8"),
        "style": files("ksil.report").joinpath("page.css").read_text("utf-8"),
    }
    page = render("ksil.report", "page.html", content)
    with atomic_path(path) as scratch:
        scratch.write_text(page, "utf-8", errors="replace")


def _separation(silhouette: float) -> str:
    """After Kaufman and Rousseeuw."""
    grades = {STRONG: "are far apart", CLEAR: "are well separated", _WEAK: "touch or overlap"}
    lowest = "" if np.isnan(silhouette) else "overlap a great deal"
    return next((words for bound, words in grades.items() if silhouette > bound), lowest)


def _points(
    result: Clustering,
    drawn: np.ndarray,
    plane: np.ndarray,
    telling: list[str],
    misfits: dict[int, str],
) -> dict[str, Any]:
    """What the map's script reads."""
    data, (labels, margins, _) = result.data, result.placed
    shown = rows.shown_columns(data, telling, _HOVER_COLUMNS)
    x, y = ((plane - plane.min(axis=0)) / np.maximum(np.ptp(plane, axis=0), 1e-12)).T.astype(float)
    return {
        "x": x.round(4).tolist(),
        "y": y.round(4).tolist(),
        "cluster": labels[drawn].tolist(),
        "margin": margins[drawn].astype(float).round(2).tolist(),
        "row": data.row_numbers[drawn].tolist(),
        "header": [data.table.names[position] for position in shown],
        "cells": rows.cells_of(data, data.row_numbers[drawn], shown),
        "pictures": rows.pictures_of(data, drawn, 72),
        "misfits": misfits,
        "names": result.names,
        "colors": list(map(charts.color_of, range(result.k))),
    }


def _misfit_table(data: Data, misfits: dict[int, str], telling: list[str]) -> dict[str, Any]:
    shown = rows.shown_columns(data, telling, _MISFIT_COLUMNS)
    cells = rows.cells_of(data, list(misfits), shown)
    header = [data.table.names[position] for position in shown]
    return {"header": header, "rows": list(zip(misfits, misfits.values(), cells, strict=True))}
