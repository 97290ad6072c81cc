"""The report, made from the recipe's own objects. It also stands for `ksil.report.rows`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ksil.recipe.fitting import Fitted, Found
from ksil.recipe.inputs import Data
from ksil.recipe.result import Clustering
from ksil.report.charts import thumbnails
from ksil.report.clusters import cluster_sections
from ksil.report.page import write_html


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


def write_page(path: Path, result: Clustering, findings: list[str]) -> None:
    write_html(path, replace(result._report_content(), findings=findings))


def describe(result: Clustering) -> list[dict[str, Any]]:
    return cluster_sections(result._report_content())


def shown_columns(data: Data, telling: list[str], most: int) -> list[int]:
    return data.for_report().shown_columns(telling, most)


def cells_of(data: Data, row_numbers: Any, columns: list[int]) -> list[list[str]]:
    return data.for_report().texts(row_numbers, columns)


def pictures_of(data: Data, rows: np.ndarray, side: int) -> list[str]:
    return thumbnails(data.for_report().pictures, rows, side)
